"""The options of an ingest, each declared once, with the part that it plays in a recording.

They stand here, below the ingest, because whoever compares or describes recordings needs them too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import Any

from cohgraph.head.references import REFERENCES, reference_named
from cohgraph.science.measures import MEASURES
from cohgraph.settings.analysis import DEFAULT_MIN_SIZE, DEFAULT_P, LEAST_THRESHOLD
from cohgraph.settings.bands import DEFAULT_BANDS, Band
from cohgraph.settings.declaring import option


class Role(Enum):
    ADDS = auto()  # it adds results to a recording, and is not recorded with it
    PLACES = auto()  # recorded; it is the positions, not their name, that make another recording
    READS = auto()  # another value makes another recording; the role of an option that names none
    BIASES = auto()  # as READS, and recordings that differ in it do not compare fairly


def _biasing(default: Any, text: str, prose: str = "", **traits: Any) -> Any:
    """`prose` goes into the methods paragraph, with the value as the trait `name` words it."""
    return option(default, text, role=Role.BIASES, prose=prose, **traits)


@dataclass(frozen=True, kw_only=True)
class IngestOptions:
    """One marked `of_signals` has a default that must not be claimed for a ready-made matrix.
    One marked `from_spectra` can be given another value without the file. A later ingest takes
    one marked `inherited` from its study.
    """

    montage: str | None = option(
        None, "Electrode positions: a template's name, or a file.", role=Role.PLACES
    )
    axes: str | None = option(
        None,
        "Where +x, +y and +z of the positions point, such as ras (right, nose, up) or als.",
        role=Role.PLACES,
    )
    exclude: tuple[str, ...] = option(
        (), "A channel to leave out; repeat for more.", from_spectra=True
    )
    sfreq: float | None = option(
        None, "Sampling rate in Hz, for a table or array that states none."
    )
    events: tuple[str, ...] = option(
        (),
        "Cut a segment at each event with this label, or pool labels as NAME=CODE,CODE. Each "
        "gives its own recording.",
    )
    tmin: float | None = _biasing(
        None, "Start of a segment, in seconds from its event; by default 0.", "segments from {} s"
    )
    tmax: float | None = _biasing(
        None,
        "End of a segment, in seconds from its event; by default 1.",
        "to {} s after the event",
    )
    segment: float | None = _biasing(
        None, "Seconds per segment, by default 1. It also cuts long epochs.", "segments of {} s"
    )
    segments: int | None = option(
        None,
        "Keep only this many segments. For a matrix: how many it was computed from.",
        from_spectra=True,
        inherited=True,
    )
    timesteps: int = _biasing(
        5,
        "How many timesteps to divide the recording into; 0 for none.",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    bands: tuple[str, ...] = option(
        (),
        "A band, as NAME=LOW-HIGH in Hz or by a default band's name; repeat for more. By default "
        "all five are computed.",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    reference: str = _biasing(
        "average",
        f"{', '.join(REFERENCES)}, or electrodes as in M1,M2; none keeps the file's.",
        "reference: {}",
        of_signals=True,
        name=lambda value: reference_named(value).prose,
        from_spectra=True,
        inherited=True,
    )
    taper: str = _biasing(
        "none",
        "The window that each segment is multiplied by: none or hann.",
        "taper: {}",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    highpass: float | None = _biasing(
        None,
        "Remove slow drift with a high-pass filter at this frequency, in Hz.",
        "high-pass filter at {} Hz",
        inherited=True,
    )
    reject: float | None = _biasing(
        None,
        "Reject segments with a peak-to-peak amplitude over this many µV.",
        "segments over {} µV left out",
        from_spectra=True,
        inherited=True,
    )
    max_coherence: float | None = _biasing(
        None,
        "Treat higher values as missing. The original papers use 0.99.",
        "values over {} treated as missing",
        from_spectra=True,
        inherited=True,
    )
    p: float | None = _biasing(
        None,
        f"The significance level that sets the coherence threshold. By default it is {DEFAULT_P}, "
        f"and the threshold is at least {LEAST_THRESHOLD}.",
        from_spectra=True,
        inherited=True,
    )
    threshold: float | None = _biasing(
        None, "Coherence threshold, instead of --p.", from_spectra=True, inherited=True
    )
    edges: str = option(
        "all",
        "Store all pairs as COHERENT edges, or only the significant.",
        from_spectra=True,
        inherited=True,
    )
    measures: tuple[str, ...] = option(
        (),
        f"A measure to store: {', '.join(MEASURES)}.",
        role=Role.ADDS,
        from_spectra=True,
    )
    method: str = option(
        "iwb", "FU detector: mcb, wb, iwb or ccb.", role=Role.ADDS, from_spectra=True
    )
    min_size: int = option(
        DEFAULT_MIN_SIZE,
        "An FU is major if it has at least this many electrodes.",
        role=Role.ADDS,
        from_spectra=True,
    )
    during: tuple[str, ...] = option(
        (), "Use only the spans with this label; each label gives a recording of its own."
    )
    start: float | None = option(
        None, "Use only the data from this second on.", prose="from second {} of the file"
    )
    stop: float | None = option(
        None, "Use only the data up to this second.", prose="up to second {} of the file"
    )
    event_column: str | None = option(
        None,
        "The column of labels in an events.tsv, --marks, a table of signals or epochs' metadata.",
    )
    trigger_mask: int | None = option(
        None, "Read only these bits of a trigger channel, as in 255 for the lowest eight."
    )
    clean: bool = _biasing(
        True,
        "Leave out failing channels and outlying segments, and correct what --correct lists.",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    correct: bool = _biasing(
        True,
        "As part of cleaning, take out blinks, the heartbeat, drift, mains and bridged pairs.",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    resamples: int | None = option(
        None,
        "Store the test of each change in time, and each FU's support, from this many resamples; "
        "199 are enough.",
        role=Role.ADDS,
        from_spectra=True,
    )
    channels: tuple[str, ...] = option(
        (), "The channels' labels in the file's order, as A,B,C or in a file."
    )
    pick: str | None = option(None, "Read only the channels that fit this, as in '*_S2'.")
    variable: str | None = option(None, "The array to read, if a file holds several that fit.")
    stream: str | None = option(None, "The EEG stream to read, if an XDF file holds several.")
    array_axes: str | None = option(
        None, "An array's axes, as in trials,channels,samples, if its shape does not tell."
    )
    marks: str | None = option(
        None,
        "A hypnogram or another file of marks. It may be named as in {subject}-Hypnogram.edf.",
        role=Role.PLACES,
    )
    until: tuple[str, ...] = option(
        (), "A block of --during lasts until the next mark with this label; repeat for more."
    )
    bad: tuple[str, ...] = option(
        (), "Leave out the spans and epochs with this label.", prose="marks of {} left out"
    )
    induced: bool = _biasing(
        False,
        "Take the evoked wave out of each segment.",
        "the evoked wave subtracted",
        from_spectra=True,
    )
    recorded_against: str | None = _biasing(
        None,
        "Restore this reference electrode, which is flat or absent in the file.",
        "the recording's reference {} restored",
    )
    missing: tuple[str, ...] = option(
        (),
        "A code for a missing value in the subjects' tables, as 999 or age=999.",
        role=Role.ADDS,
    )
    no_spectra: bool = option(
        False,
        "Do not keep the spectra, which recompute, matching and --robust need.",
        role=Role.ADDS,
        from_spectra=True,
    )
    space: str = option(
        "scalp",
        "Networks between electrodes on the scalp, or between parcels of a template's cortex.",
        of_signals=True,
        from_spectra=True,
        inherited=True,
    )
    parcels: tuple[str, ...] = option(
        (),
        "For the cortex: an .annot or .label.gii file on fsaverage for each hemisphere, or a "
        "folder of .label files. By default, the 68 parcels of Desikan and Killiany.",
        role=Role.ADDS,  # it is their `parcellation` that is recorded
        from_spectra=True,
    )

    @property
    def corrects(self) -> bool:
        return self.clean and self.correct

    @property
    def further_measures(self) -> list[str]:
        """Beside coherence, which on the cortex mostly shows leakage."""
        wanted = [*self.measures, *["wpli"] * (self.space == "cortex")]
        return [measure for measure in dict.fromkeys(wanted) if measure != "coherence"]

    @property
    def parsed_bands(self) -> tuple[Band, ...]:
        return tuple(map(Band.parse, self.bands)) or DEFAULT_BANDS

    @property
    def excluded_names(self) -> list[str]:
        """Those of `exclude`, where one entry may list several."""
        return [part.strip() for given in self.exclude for part in given.split(",")]


TRAITS: Mapping[str, Mapping[str, Any]] = {f.name: f.metadata for f in fields(IngestOptions)}


def having(role: Role) -> list[str]:
    """The names of the options that have a role."""
    return [name for name, traits in TRAITS.items() if traits.get("role") is role]


FROM_SPECTRA = tuple(name for name, traits in TRAITS.items() if traits.get("from_spectra"))


def recorded_options(record: Mapping[str, Any]) -> dict[str, Any]:
    """Of a recording's stored settings, those that led from its spectra to its networks."""
    held = {"clean": False, "correct": not record.get("clean")}  # a record omits what is off
    held |= {name: record[name] for name in FROM_SPECTRA if name in record}
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in held.items()
    }
