"""What a user of MNE would write for eegmmidb files: ICA against blinks, then coherence."""

import sys
import warnings
from typing import Any

import mne
from mne_connectivity import spectral_connectivity_epochs

_LOW, _HIGH = (1, 4, 8, 13, 21), (3, 7, 12, 20, 30)


def coherence(given: Any, *, labelled: bool = False) -> Any:
    """As (channels, channels, bands). If `labelled`, ICLabel chooses the components."""
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = given.copy().set_montage("spherical_1005").set_eeg_reference("average")
        fitted = raw.copy().filter(1, None)
        method = {"method": "infomax", "fit_params": {"extended": True}} if labelled else {}
        ica = mne.preprocessing.ICA(min(20, len(raw.ch_names) - 1), random_state=0, **method)
        ica.fit(fitted)
        if labelled:
            from mne_icalabel import label_components

            labels = label_components(fitted, ica, "iclabel")["labels"]
            ica.exclude = [i for i, label in enumerate(labels) if label == "eye blink"]
        else:
            ica.exclude = ica.find_bads_eog(fitted, ["Fp1", "Fp2"])[0]
        epochs = mne.make_fixed_length_epochs(ica.apply(raw), 1.0, preload=True)
        found = spectral_connectivity_epochs(
            epochs, method="coh", mode="fourier", fmin=_LOW, fmax=_HIGH, faverage=True
        )
    return found.get_data("dense") ** 2


if __name__ == "__main__":
    for path in sys.argv[1:]:
        recording = mne.io.read_raw(path, preload=True, verbose="error")
        mne.datasets.eegbci.standardize(recording)
        coherence(recording)
