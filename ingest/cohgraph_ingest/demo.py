"""A simulated oddball study: responses to 20 tones, from dipoles in a spherical head."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.sphere import lead_field, upper_sphere
from cohgraph.science.arrays import Floats
from cohgraph.study import Study
from cohgraph_ingest.electrodes.templates import SITES, template
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.run import ingest
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source

SFREQ = 250
TRIALS = 20
GROUPS = ("control", "patient")
EVENT = "target"
STANDARD = "standard"
SESSIONS = ("pre", "post")
LOOSE = ("sim-control-08", "post", "T7")  # in the full design, this electrode is noisy


@dataclass(frozen=True)
class PlantedSource:
    """An alpha rhythm under an electrode, from `start` to `stop` seconds after each tone."""

    site: str
    start: float
    stop: float
    amplitude: float


PLANTED = (
    PlantedSource("Oz", 0.0, 1.0, 1.8),
    PlantedSource("Fz", 0.0, 0.4, 1.6),
    PlantedSource("C3", 0.2, 1.0, 1.3),
    PlantedSource("C4", 0.2, 1.0, 1.3),
)
COUPLED = (0.4, 0.8)  # C4 follows C3 a quarter cycle later during these seconds
LATE = 0.2  # one group difference: in the patients, that coupling comes so many seconds later
PATIENT_GAIN = 0.3  # the other: the patients' occipital alpha is this much weaker
_BACKGROUND_DIPOLES = 300
_DEPTH = 0.75


def simulate_oddball(
    seed: int,
    *,
    patient: bool = False,
    labels: tuple[str, ...] = (),
    late: bool = False,
    standard: bool = False,
) -> Any:
    """Simulate one subject of the demo: 20 one-second trials, with alpha sources under the scalp.

    Parameters
    ----------
    seed : int
        The same seed gives the same subject.
    patient : bool
        Whether it has the patients' weaker occipital alpha.
    labels : tuple of str
        The 10-05 names of its electrodes; by default a cap of 128.
    late : bool
        Whether its central sources couple late, as those of the demo's patients do.
    standard : bool
        Whether it hears standard tones, which evoke no P300 and do not couple its central sources.

    Returns
    -------
    mne.io.Raw
        At 250 Hz, with a ``target`` or a ``standard`` event at each second.
    """
    rng = np.random.default_rng(seed)
    labels = labels or cap_labels()
    background, planted = _gains(labels)
    times = np.arange(SFREQ) / SFREQ
    hertz = np.fft.rfftfreq(SFREQ, 1 / SFREQ)

    def spectra(count: int, shape: Floats) -> Any:
        real, imaginary = rng.normal(size=(2, TRIALS, count, len(hertz)))
        return (real + 1j * imaginary) * shape * SFREQ / (2 * np.linalg.norm(shape))

    alpha = spectra(len(PLANTED), ((hertz >= 8) & (hertz <= 12)).astype(float))
    rhythms = np.fft.irfft(alpha)
    coupled = np.roll((times >= COUPLED[0]) & (times < COUPLED[1]), round(LATE * SFREQ) * late)
    coupled &= not standard
    rhythms[:, 3, coupled] = np.fft.irfft(-1j * alpha[:, 2])[:, coupled]
    for rhythm, source in zip(rhythms.swapaxes(0, 1), PLANTED, strict=True):
        active = (times >= source.start) & (times < source.stop)
        rhythm *= active * source.amplitude * rng.lognormal(0, 0.1)
    rhythms[:, 0] *= PATIENT_GAIN if patient else 1
    p300 = np.exp(-(((times - 0.35) / 0.07) ** 2) / 2) * rng.normal(1, 0.3, (TRIALS, 1, 1))

    p300 *= not standard
    pink = np.maximum(hertz, 1) ** -0.5
    microvolts = (
        6 * background @ np.fft.irfft(spectra(_BACKGROUND_DIPOLES, pink))
        + 12 * planted[:, :-1] @ rhythms
        + 14 * planted[:, -1:] @ p300
        + 4 * np.fft.irfft(spectra(len(labels), pink))
    )
    info = mne.create_info(list(labels), SFREQ, "eeg")
    # Rounded, so that the samples do not depend on how many threads computed them.
    raw = mne.io.RawArray(np.hstack(list(microvolts)).round(3) * 1e-6, info, verbose="error")
    return raw.set_annotations(
        mne.Annotations(np.arange(TRIALS), 0, STANDARD if standard else EVENT)
    )


def demo_sources(
    per_group: int = 8, labels: tuple[str, ...] = (), *, full: bool = False
) -> list[Source]:
    """A source for each subject; in the `full` design, for each of its sessions."""
    sources = []
    for patient, group in enumerate(GROUPS):
        for number in range(1, per_group + 1):
            age = 20 + (7 * number + 3 * patient) % 40
            attributes = {"age": str(age), "sex": "FM"[number % 2]}
            who = Source(
                None, f"sim-{group}-{number:02}", group, attributes=attributes, simulated=True
            )
            seed = 100 * (1 + patient) + number
            if full:
                sources += [_session(who, session, seed, labels) for session in SESSIONS]
            else:
                raw = simulate_oddball(
                    seed, patient=bool(patient), labels=labels, late=bool(patient)
                )
                sources.append(replace(who, data=raw))
    return sources


def _session(who: Source, session: str, seed: int, labels: tuple[str, ...]) -> Source:
    """A block of targets and one of standards. In the second session, the patients have recovered
    their occipital alpha."""
    is_patient = who.group == "patient"
    blocks = [
        simulate_oddball(
            seed + 1000 * (1 + 2 * SESSIONS.index(session) + standard),
            patient=is_patient and session == SESSIONS[0],
            labels=labels,
            late=is_patient,
            standard=standard,
        )
        for standard in (False, True)
    ]
    raw = mne.concatenate_raws(blocks, verbose="error")
    if (who.subject, session) == LOOSE[:2]:
        noise = np.random.default_rng(seed).normal(0, 200e-6, raw.n_times)
        raw.apply_function(lambda samples: samples + noise, LOOSE[2], verbose="error")
    return replace(who, data=raw, session=session)


def ingest_demo(
    study: Study,
    progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    full: bool = False,
) -> IngestReport:
    """Simulate 8 controls and 8 patients, and ingest them.

    Parameters
    ----------
    study : Study
        An open study that holds no real recording.
    progress : callable, optional
        Called with the count done and the total.
    full : bool
        Whether each subject has two sessions, with target and standard tones in each, on 64
        channels. One session then has a noisy electrode.

    Returns
    -------
    IngestReport
        What became of each recording.

    Raises
    ------
    InputError
        If the study holds real recordings, or the demo's other design.
    """
    held = study.rows(
        "MATCH (r:Recording) RETURN DISTINCT r.simulated AS simulated, r.session AS session"
    )
    if any(row["simulated"] is False for row in held):
        raise InputError(
            f"{study.store.name} holds real recordings, which simulated ones would mix with. "
            "Give the demo its own --db."
        )
    if any(bool(row["session"]) != full for row in held):
        raise InputError(
            f"{study.store.name} holds the demo {'without' if full else 'with'} --full. "
            "Give this one its own --db."
        )
    labels = tuple(mne.channels.make_standard_montage("biosemi64").ch_names) if full else ()
    sources = demo_sources(labels=labels, full=full)
    events = (EVENT, STANDARD) if full else (EVENT,)
    settings = IngestSettings(events=events, measures=("imcoh",), resamples=99)
    return ingest(study, sources, settings, progress=progress)


def cap_labels() -> tuple[str, ...]:
    names = mne.channels.make_standard_montage("brainproducts-RNP-BA-128").ch_names
    return tuple(names[:128])


@cache
def _gains(labels: tuple[str, ...]) -> tuple[Floats, Floats]:
    """What radial dipoles give at the electrodes: the background, at unit power; then the
    planted sources and the P300's, at unit peak."""
    sites = template(SITES)
    under = np.array([sites[name] for name in (*(source.site for source in PLANTED), "Pz")])
    dipoles = _DEPTH * np.vstack([upper_sphere(_BACKGROUND_DIPOLES), under])
    field = lead_field(np.array([sites[label] for label in labels]), dipoles)
    radial = np.vecdot(field, dipoles)
    background, planted = radial[:, :_BACKGROUND_DIPOLES], radial[:, _BACKGROUND_DIPOLES:]
    return background / np.linalg.norm(background, axis=1).mean(), planted / np.abs(planted).max()
