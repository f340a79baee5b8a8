"""Settings, declared once for Python, the command line and the stored record.

This module imports no numerical library, so that `cohgraph --help` starts at once.
"""

import hashlib
import inspect
import json
import os
import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar, cast

from cohgraph.errors import InputError, require_choice, unknown

T = TypeVar("T")

RELEASE = "0.3.0"
DEFAULT_DB = "cohgraph-study"
DEFAULT_P = 0.01
DEFAULT_MIN_SIZE = 4
DEFAULT_TIMEOUT = 120.0
DEFAULT_MAX_ROWS = 1_000_000
METHODS = ("mcb", "wb", "iwb", "ccb")


class Usual:
    """A default that is another `on_cortex`. It is the plain value in every other respect."""

    on_cortex: object


class _UsualText(Usual, str): ...


class _UsualCount(Usual, int): ...


class _UsualNumber(Usual, float): ...


def usual(default: T, on_cortex: T) -> T:
    value: Any = {str: _UsualText, int: _UsualCount, float: _UsualNumber}[type(default)](default)
    value.on_cortex = on_cortex
    return cast(T, value)


USUAL_MEASURE = usual("coherence", "wpli")


def option(default: T, text: str, *, flag: str | None = None, **traits: object) -> T:
    """Declare a field of a settings class, with the text that `help` and the command line show.

    Parameters
    ----------
    default : object
        Its default value.
    text : str
        What it means, in a sentence.
    flag : str, optional
        Its flag, if that is not made from its name.
    **traits
        Whatever else the class's users need to know of it.

    Returns
    -------
    dataclasses.Field
        To be assigned in the body of a dataclass.
    """
    if isinstance(default, Usual):
        text += f" On the cortex, the default is {default.on_cortex}."
    return field(default=default, metadata={"help": text, "flag": flag, **traits})


def described(settings: type[T]) -> type[T]:
    """Add the texts of a settings class's options to its docstring.

    Parameters
    ----------
    settings : type
        A dataclass whose fields were all made with `option`.

    Returns
    -------
    type
        The same class.
    """
    summary, _, rest = inspect.cleandoc(settings.__doc__ or "").partition("\n\nExamples\n")
    lines = [summary, "", "Parameters", "----------"]
    for declared in fields(settings):  # type: ignore[arg-type]
        kind = inspect.formatannotation(declared.type)
        lines.append(f"{declared.name} : {kind}, default {declared.default!r}")
        lines.append(f"    {declared.metadata['help']}")
    settings.__doc__ = "\n".join(lines) + (f"\n\nExamples\n{rest}" if rest else "")
    return settings


def as_flags(*settings: Any) -> list[str]:
    """Give the words of a command line that stand for some settings.

    Parameters
    ----------
    *settings
        Objects of settings classes.

    Returns
    -------
    list of str
        A flag with its values for each setting that is off its default.
    """
    words = []
    for one, declared in [(own, each) for own in settings for each in fields(own)]:
        flag = declared.metadata["flag"] or f"--{declared.name.replace('_', '-')}"
        value, default = getattr(one, declared.name), declared.default
        if value == default and isinstance(value, Usual) == isinstance(default, Usual):
            continue
        if declared.default == ():
            words += [word for item in value for word in (flag, str(item))]
        elif isinstance(value, tuple | list):
            words += [flag, *value]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return words


def cache_folder() -> Path:
    """For what is downloaded or computed once, and serves all studies."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cohgraph"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def study_address(db: str | os.PathLike[str] | None) -> str:
    """Find which study is meant.

    Parameters
    ----------
    db : str, path or None
        A folder or a Neo4j address.

    Returns
    -------
    str
        As given; else the variable ``COHGRAPH_DB``; else ``cohgraph-study``.
    """
    return os.path.expanduser(db or os.environ.get("COHGRAPH_DB") or DEFAULT_DB)  # noqa: PTH111


def fingerprint(*parts: object) -> str:
    """A digest that is equal exactly when the JSON forms of the parts are."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def require_range(flag: str, value: float | None, low: float, high: float) -> None:
    """Refuse a setting outside `low..high`. NaN is outside every range."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value:g}; give a value from {low:g} to {high:g}.")


def require_significance(p: float | None, threshold: float | None) -> None:
    """Check the two ways of saying which coherences are significant."""
    if p is not None and threshold is not None:
        raise InputError("--p and --threshold both set the threshold; give only one.")
    if p is not None and not 0 < p < 1:
        raise InputError(f"--p is {p:g}; give a probability between 0 and 1, such as 0.01.")
    require_range("--threshold", threshold, 0, 1)


def require_name(name: str | None, flag: str = "--name") -> None:
    """Check the name of an analysis or a bundling, which becomes part of node ids."""
    if name is not None and (not name.strip() or "#" in name):
        raise InputError(f'{flag} "{name}" cannot be used; give a name without "#".')


class Band(NamedTuple):
    """A frequency band.

    Attributes
    ----------
    name : str
        Such as ``alpha``.
    low, high : float
        Its ends in Hz; both belong to it.
    """

    name: str
    low: float
    high: float

    @classmethod
    def parse(cls, text: str) -> "Band":
        """Read a band as it is written on the command line.

        Parameters
        ----------
        text : str
            As in ``gamma=31-45``, or the name of a default band.

        Returns
        -------
        Band
            The band.

        Raises
        ------
        InputError
            If the text is neither.
        """
        name, equals, span = (part.strip() for part in text.partition("="))
        if not equals:
            for band in DEFAULT_BANDS:
                if band.name == name.casefold():
                    return band
            error = unknown("band", name, (band.name for band in DEFAULT_BANDS))
            raise InputError(f"{error} Or define it, as in --band gamma=31-45.")
        ends = re.fullmatch(r"(\d*\.?\d+)\s*-\s*(\d*\.?\d+)", span)
        if not ends or not re.fullmatch(r"[\w.+ -]+", name) or float(ends[1]) > float(ends[2]):
            raise InputError(f'cannot read the band "{text}"; write it as in gamma=31-45.')
        return cls(name, float(ends[1]), float(ends[2]))

    def __str__(self) -> str:
        return f"{self.name}={self.low:.10g}-{self.high:.10g}"


DEFAULT_BANDS = (
    Band("delta", 1.0, 3.0),
    Band("theta", 4.0, 7.0),
    Band("alpha", 8.0, 12.0),
    Band("beta1", 13.0, 20.0),
    Band("beta2", 21.0, 30.0),
)


@described
@dataclass(frozen=True)
class AnalysisSettings:
    """How FUs are detected and tracked. By default, each network's own threshold holds."""

    method: str = option("iwb", "FU detector: mcb, wb, iwb or ccb.")
    p: float | None = option(None, "Significance level; by default the one given at ingest.")
    threshold: float | None = option(None, "Coherence threshold, instead of --p.")
    min_size: int = option(
        DEFAULT_MIN_SIZE, "An FU is major if it has at least this many electrodes."
    )
    jaccard_weight: float = option(
        0.5, "In the similarity of two FUs, the weight of their overlap; distance gets the rest."
    )
    min_similarity: float = option(
        0.3, "A dynamic FU continues if its next FU is at least this similar."
    )
    density: float | None = option(
        None, "Take this share of the pairs, the strongest, as significant; instead of --p."
    )

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_significance(self.p, self.threshold)
        require_range("--density", self.density, 0.001, 1)
        if self.density and (self.p, self.threshold) != (None, None):
            raise InputError(
                "--density sets the threshold, as --p and --threshold do; give only one."
            )
        require_range("--min-size", self.min_size, 1, 1024)
        require_range("--jaccard-weight", self.jaccard_weight, 0, 1)
        require_range("--min-similarity", self.min_similarity, 0, 1)

    @property
    def name(self) -> str:
        """The method, followed by each setting that is off its default: `iwb-p0.05`."""
        changed = (f for f in fields(self)[1:] if getattr(self, f.name) != f.default)
        return "-".join([self.method, *(f"{f.name}{getattr(self, f.name):g}" for f in changed)])

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read settings as the graph stores them.

        Parameters
        ----------
        text : str
            The `settings` of an `Analysis` node.

        Returns
        -------
        AnalysisSettings
            The settings.
        """
        return cls(**json.loads(text))
