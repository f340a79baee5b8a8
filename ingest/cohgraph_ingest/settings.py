"""The settings of an ingest, declared once for Python, the command line, TOML and the record."""

import os
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self, get_args, get_origin

from cohgraph.errors import InputError, require_choice
from cohgraph.settings import (
    DEFAULT_BANDS,
    DEFAULT_MIN_SIZE,
    DEFAULT_P,
    MEASURES,
    AnalysisSettings,
    Band,
    option,
    require_range,
    require_significance,
)

CONFIG_NAME = "cohgraph.toml"
MAX_CHANNELS = 512
MAX_TIMESTEPS = 1000
MAX_EDGES = 10_000_000


@dataclass(frozen=True)
class IngestSettings:
    """How recordings are read, cut and turned into networks."""

    montage: str | None = option(None, "Electrode positions: a template's name, or a file.")
    axes: str | None = option(
        None, "Where +x, +y and +z of 3-D positions point: ras (right, nose, up), als, ..."
    )
    exclude: tuple[str, ...] = option((), "A channel to leave out; repeat for more.")
    sfreq: float | None = option(None, "Sampling rate in Hz, for signals in a CSV file.")
    events: tuple[str, ...] = option((), "An event label; each gives a recording of its own.")
    tmin: float | None = option(None, "Start of a segment, in seconds from its event (0).")
    tmax: float | None = option(None, "End of a segment, in seconds from its event (1).")
    segment: float | None = option(None, "Seconds per segment of a continuous recording (1).")
    segments: int | None = option(None, "Keep the first N segments; for a matrix, its count.")
    timesteps: int = option(5, "Timesteps of the course in time; 0 for none.")
    bands: tuple[str, ...] = option(
        (), "NAME=LOW-HIGH in Hz, or a default band's name, instead of all five.", flag="--band"
    )
    reference: str = option("average", "average, or none to keep the file's reference.")
    taper: str = option("none", "none or hann.")
    highpass: float | None = option(None, "High-pass filter in Hz, against slow drift.")
    reject: float | None = option(None, "Leave out segments over this peak-to-peak, in µV.")
    max_coherence: float | None = option(None, "Treat higher values as missing (papers: 0.99).")
    p: float | None = option(None, "Significance level of the threshold (0.01).")
    threshold: float | None = option(None, "Coherence threshold, instead of --p.")
    edges: str = option("all", "Store all pairs as COHERENT edges, or only the significant.")
    measures: tuple[str, ...] = option((), "A further measure: iplv or imcoh.", flag="--measure")
    method: str = option("iwb", "FU detector: mcb, wb, iwb or ccb.")
    min_size: int = option(DEFAULT_MIN_SIZE, "Fewest electrodes of a major FU.")

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(
                self, field.name, _typed(field.name, getattr(self, field.name), field.type)
            )
        require_choice("reference", self.reference, ("average", "none"))
        require_choice("taper", self.taper, ("none", "hann"))
        require_choice("kind of --edges", self.edges, ("all", "significant"))
        for measure in self.measures:
            require_choice("measure", measure, MEASURES)
        require_significance(self.p, self.threshold)
        require_range("--timesteps", self.timesteps, 0, MAX_TIMESTEPS)
        require_range("--segments", self.segments, 3, 1e9)
        require_range("--segment, in seconds,", self.segment, 0.01, 600)
        require_range("--tmin, in seconds,", self.tmin, -600, 600)
        require_range("--tmax, in seconds,", self.tmax, -600, 600)
        require_range("--sfreq", self.sfreq, 1, 1e6)
        require_range("--highpass", self.highpass, 0.01, 100)
        require_range("--reject, in microvolts,", self.reject, 1, 1e9)
        require_range("--max-coherence", self.max_coherence, 0, 1)
        if self.events and self.segment is not None:
            raise InputError(
                "--segment cuts continuous data; with --events, use --tmin and --tmax."
            )
        if len({band.name for band in self.parsed_bands}) < len(self.bands):
            raise InputError("two bands have the same name; give each --band its own.")
        if self.axes and sorted("rlapsi".find(c) // 2 for c in self.axes.lower()) != [0, 1, 2]:
            raise InputError(
                f'--axes "{self.axes}" is not understood; give one letter each for +x, +y and +z '
                "out of r/l (right, left), a/p (front, back) and s/i (up, down), as in ras or als."
            )
        self.analysis  # noqa: B018 - building it checks the method and the size

    @property
    def parsed_bands(self) -> tuple[Band, ...]:
        return tuple(map(Band.parse, self.bands)) or DEFAULT_BANDS

    @property
    def analysis(self) -> AnalysisSettings:
        return AnalysisSettings(self.method, min_size=self.min_size)

    def record(self, event: str | None) -> dict[str, Any]:
        """What shapes one recording's networks, with no path in it. Settings that are not set
        are left out, so that a new setting does not make stored recordings look different."""
        used = vars(self) | {
            "montage": self.montage and Path(self.montage).name,
            "exclude": sorted(name.casefold() for name in self.exclude) or None,
            "events": event,
            "bands": [str(band) for band in sorted(self.parsed_bands, key=lambda b: (b.low, b))],
            "p": DEFAULT_P if self.p is None and self.threshold is None else self.p,
        }
        apart = ("measures", "method", "min_size")
        return {name: v for name, v in used.items() if v is not None and name not in apart}

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """Read settings named as the fields or their flags; `overrides` win over the file."""
        file = Path(path)
        names = {field.name: field.name for field in fields(cls)}
        names |= {"band": "bands", "measure": "measures"}
        try:
            document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
            stated = {}
            for key, value in (document | document.pop("ingest", {})).items():
                if key != "ingest":
                    require_choice("setting", key.replace("-", "_"), names)
                    stated[names[key.replace("-", "_")]] = value
            if (file.parent / str(stated.get("montage"))).is_file():
                stated["montage"] = file.parent / stated["montage"]
            cls(**stated)
        except (OSError, ValueError) as error:
            raise InputError(f"{file}: {getattr(error, 'strerror', None) or error}") from error
        if overrides.keys() & {"p", "threshold"}:
            stated |= {"p": None, "threshold": None}
        return cls(**stated | overrides)


def _typed(name: str, value: Any, declared: Any) -> Any:
    """Bring a value to its declared type, so that equal settings compare and record equal."""
    if get_origin(declared) is tuple:
        if isinstance(value, dict):
            value = [f"{band}={'-'.join(map(str, ends))}" for band, ends in value.items()]
        items = (
            value if isinstance(value, list | tuple) and not isinstance(value, Band) else [value]
        )
        return tuple(dict.fromkeys(str(item).strip() for item in items))
    allowed = get_args(declared) or (declared,)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if float in allowed and isinstance(value, int | float) and not isinstance(value, bool):
        value = float(value)
    if type(value) not in allowed:
        expected = {str: "text", int: "a whole number", float: "a number"}[allowed[0]]
        raise InputError(f"the setting {name} is {value!r}; give {expected}.")
    return value
