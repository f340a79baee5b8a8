"""The files that belong to a header. Renaming leaves a header naming another recording's."""

import unicodedata
from pathlib import Path, PureWindowsPath

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, warning
from cohgraph_ingest.sources.files import require_file


def namesake(header: Path, *endings: str) -> Path | None:
    """The file beside a header that has its name and one of these endings, in either case."""
    spelled = (header.with_suffix(case(e)) for e in endings if e for case in (str.lower, str.upper))
    return next((path for path in spelled if path.exists() or path.is_symlink()), None)


def companion(header: Path, named: str, ending: str) -> tuple[Path | None, list[Notice]]:
    """The file of the header's own name, else the one that it names; and what to say of that."""
    name = PureWindowsPath(named).name
    own = namesake(header, Path(name).suffix, ending)
    if own and (not name or _folded(own.name) == _folded(name)):
        return own, []
    if own:
        return own, [
            warning("file", f"{header.name} names {name}, but {own.name} was read instead.")
        ]
    other = header.with_name(name) if name else None
    if other is None or not (other.exists() or other.is_symlink()):
        return None, []
    doubt = warning(
        "file", f"{header.name} names {name}, which was read. Is that the same recording?"
    )
    return other, [doubt] if _folded(other.stem) != _folded(header.stem) else []


def samples_of(header: Path, named: str, ending: str) -> tuple[Path, list[Notice]]:
    """As `companion`, for the file without which there is no recording."""
    found, notes = companion(header, named, ending)
    if found is None:
        names = " or ".join(dict.fromkeys(filter(None, [header.stem + ending, named])))
        raise InputError(f"its samples are missing: there is no {names}. Put that file beside it.")
    require_file(found)
    return found, notes


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
