"""The settings of an ingest: checked, read from TOML, and recorded with each recording."""

import inspect
import os
import tomllib
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any, Self, cast, get_args, get_origin

from cohgraph.errors import InputError
from cohgraph.head.references import REFERENCES, reference_named
from cohgraph.science.measures import measure_named
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.bands import Band
from cohgraph.settings.checking import require_choice, require_range, require_significance
from cohgraph.settings.declaring import described
from cohgraph.spectra.options import TRAITS, IngestOptions, Role, having
from cohgraph.words.remedies import flag_of

CONFIG_NAME = "cohgraph.toml"
MAX_CHANNELS = 512
MAX_TIMESTEPS = 1000


@described
@dataclass(frozen=True)
class IngestSettings(IngestOptions):
    """How recordings are read, cut and turned into networks.

    In a study that holds recordings, a setting that is not stated is the study's own.
    """

    __signature__ = inspect.signature(IngestOptions)  # else help shows that of __new__

    def __new__(cls, **stated: Any) -> Self:
        settings = super().__new__(cls)
        object.__setattr__(settings, "_stated", frozenset(stated))
        return settings

    @property
    def stated(self) -> frozenset[str]:
        """The names of those that were given, even if as their default."""
        return cast(frozenset[str], vars(self)["_stated"])

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(
                self, field.name, _typed(field.name, getattr(self, field.name), field.type)
            )
        if self.reference.casefold() in REFERENCES:
            object.__setattr__(self, "reference", self.reference.casefold())
        reference_named(self.reference)
        self._settle_space()
        require_range("--resamples", self.resamples, 19, 100_000)
        require_choice("taper", self.taper, ("none", "hann"))
        require_choice("kind of --edges", self.edges, ("all", "significant"))
        for measure in self.measures:
            measure_named(measure)
        require_significance(self.p, self.threshold)
        require_range("--timesteps", self.timesteps, 0, MAX_TIMESTEPS)
        require_range("--segments", self.segments, 3, 1e9)
        require_range("--segment, in seconds,", self.segment, 0.01, 600)
        require_range("--tmin, in seconds,", self.tmin, -600, 600)
        require_range("--tmax, in seconds,", self.tmax, -600, 600)
        require_range("--sfreq", self.sfreq, 1, 1e6)
        require_range("--highpass", self.highpass, 0.01, 100)
        require_range("--reject, in microvolts,", self.reject, 1, 1e9)
        require_range("--start, in seconds,", self.start, 0, 1e9)
        require_range("--stop, in seconds,", self.stop, 0, 1e9)
        require_range("--trigger-mask", self.trigger_mask, 1, 2**32 - 1)
        if self.stop is not None and self.stop <= (self.start or 0):
            raise InputError("--stop must be later than --start; both are seconds into the file.")
        require_range("--max-coherence", self.max_coherence, 0, 1)
        if self.until and not self.during:
            raise InputError("--until ends the blocks that --during starts; give that too.")
        if "," in (self.recorded_against or ""):
            raise InputError("--recorded-against takes one electrode; a mean cannot be restored.")
        if len({band.name for band in self.parsed_bands}) < len(self.bands):
            raise InputError("two bands have the same name; give each --band its own.")
        if self.axes and sorted("rlapsi".find(c) // 2 for c in self.axes.lower()) != [0, 1, 2]:
            raise InputError(
                f'--axes "{self.axes}" is not understood; give one letter each for +x, +y and +z '
                "out of r/l (right, left), a/p (front, back) and s/i (up, down), as in ras or als."
            )
        self.analysis  # noqa: B018 - building it checks the method and the size

    def _settle_space(self) -> None:
        require_choice("space", self.space, ("scalp", "cortex"))
        if self.space == "scalp":
            if self.parcels:
                raise InputError("--parcels divides the cortex; give --space cortex too.")
        elif self.reference == "laplacian":
            raise InputError("--space cortex needs potentials; leave out --reference laplacian.")
        else:  # any reference drops out, so all give the same recording
            object.__setattr__(self, "reference", "average")

    @property
    def channel_names(self) -> list[str]:
        """The channels that `exclude` and `reference` name."""
        return [*self.excluded_names, *reference_named(self.reference).electrodes]

    @property
    def analysis(self) -> AnalysisSettings:
        return AnalysisSettings(self.method, min_size=self.min_size)

    def per_recording(self, literal: Collection[str] = ()) -> dict[str | None, Self]:
        """Split the settings among the recordings that one file gives.

        Parameters
        ----------
        literal : collection of str
            Labels that the file has as they are written, although they look like NAME=CODE,CODE.

        Returns
        -------
        dict
            Settings with at most one span and one event, by the label that they add to the
            recording's condition. The key is None if they add none.
        """
        split = {}
        for span, event in product(_each_alone(self.during), _each_alone(self.events)):
            names = [text if text in literal else pooled(text)[0] for text in (*span, *event)]
            if (label := "/".join(names) or None) in split:
                raise InputError(f'"{label}" is given twice; list its codes as NAME=CODE,CODE.')
            split[label] = replace(self, during=span, events=event)
        return split

    def record(self, event: str | None) -> dict[str, Any]:
        """Say what shapes one recording's networks, as `Recording.settings` stores it.

        Parameters
        ----------
        event : str or None
            The event that the recording is made of.

        Returns
        -------
        dict
            It holds no path. Settings that are not set are left out, so that a new setting does not
            make stored recordings look different.
        """
        used = asdict(self) | {
            "montage": self.montage and Path(self.montage).name,
            "exclude": sorted(name.casefold() for name in self.exclude) or None,
            "events": event,
            "clean": self.clean or None,
            "correct": self.corrects or None,
            "space": None if self.space == "scalp" else self.space,
            "induced": self.induced or None,
            "marks": self.marks and Path(self.marks).name,
            "channels": ",".join(self.channels) or None,
            "until": ", ".join(sorted(self.until)) or None,
            "bad": ", ".join(sorted(self.bad)) or None,
            "during": "/".join(self.during) or None,
            "bands": [str(band) for band in sorted(self.parsed_bands, key=lambda b: (b.low, b))],
        }
        apart = having(Role.ADDS)
        return {name: v for name, v in used.items() if v is not None and name not in apart}

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """Read settings from a TOML file.

        Parameters
        ----------
        path : str or path
            A file whose keys are named as the fields or their flags.
        **overrides
            Settings that win over the file's.

        Returns
        -------
        IngestSettings
            The settings.

        Raises
        ------
        InputError
            If the file cannot be read, or has an unknown key or a bad value.
        """
        file = Path(path)
        names = {name: name for name in TRAITS}
        names |= {flag_of(name)[2:].replace("-", "_"): name for name in TRAITS}
        try:
            document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
            stated = {}
            for key, value in (document | document.pop("ingest", {})).items():
                if key != "ingest":
                    require_choice("setting", key.replace("-", "_"), names)
                    stated[names[key.replace("-", "_")]] = value
            for name in ("montage", "channels", "marks"):
                if isinstance(stated.get(name), str) and os.path.isfile(file.parent / stated[name]):  # noqa: PTH113
                    stated[name] = file.parent / stated[name]
            if parcels := stated.get("parcels"):
                stated["parcels"] = [file.parent / name for name in _typed("", parcels, tuple[str])]
            cls(**stated)
        except (OSError, ValueError) as error:
            raise InputError(f"{file}: {getattr(error, 'strerror', None) or error}") from error
        if overrides.keys() & {"p", "threshold"}:
            stated |= {"p": None, "threshold": None}
        return cls(**stated | overrides)


def pooled(label: str) -> tuple[str, list[str]]:
    """The name and the codes of `NAME=CODE,CODE`. Any other label is its own name and code."""
    name, _, listed = label.partition("=")
    codes = [code.strip() for code in listed.split(",") if code.strip()]
    return (name.strip(), codes) if name.strip() and codes else (label, [label])


def _each_alone(labels: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [(label,) for label in labels] or [()]


def _typed(name: str, value: Any, declared: Any) -> Any:
    """Bring a value to its declared type, so that equal settings compare and record equal."""
    if get_origin(declared) is tuple:
        if isinstance(value, dict):
            value = [f"{band}={'-'.join(map(str, ends))}" for band, ends in value.items()]
        items = (
            value if isinstance(value, list | tuple) and not isinstance(value, Band) else [value]
        )
        texts = [str(item).strip() for item in items]
        return tuple(texts if name == "channels" else dict.fromkeys(texts))
    allowed = get_args(declared) or (declared,)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if type(value).__module__ == "numpy":
        value = value.item()
    if float in allowed and isinstance(value, int | float) and not isinstance(value, bool):
        value = float(value)
    if type(value) not in allowed:
        expected = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}[
            allowed[0]
        ]
        raise InputError(f"the setting {name} is {value!r}; give {expected}.")
    return value
