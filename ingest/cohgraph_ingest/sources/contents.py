"""What a file is by its first bytes, whatever its name says."""

import re
from pathlib import Path

PACKED = (".gz", ".bz2", ".xz", ".zip")
SIGNALS = (".edf", ".bdf", ".gdf", ".fif", ".xdf", ".cnt")  # their content says that they hold one

_OPENINGS = {
    ".edf": rb"0 {7}.{176}\d[\d ]{7}.{60}\d[\d ]{3}",
    ".bdf": rb"\xffBIOSEMI",
    ".gdf": rb"GDF \d",
    ".fif": rb"\0\0\0\x64\0\0\0\x1f",
    ".xdf": rb"XDF:",
    ".cnt": rb"(RIFF.{4}|RF64.{8})CNT ",
    ".vhdr": rb"(\xef\xbb\xbf)?Brain ?Vision Data Exchange Header",
    ".mat": rb"MATLAB \d",
    ".npy": rb"\x93NUMPY",
    ".gz": rb"\x1f\x8b\x08",
    ".bz2": rb"BZh\d1AY",
    ".xz": rb"\xfd7zXZ",
    ".zip": rb"PK\x03\x04",
    ".tar": rb".{257}ustar",
}


def ending_of(path: Path) -> str | None:
    """The usual ending of its format, if that is one with a known opening."""
    opening = _opening(path)
    return next((end for end, start in _OPENINGS.items() if re.match(start, opening, re.S)), None)


def holds_numbers(path: Path) -> bool:
    """Whether it is text that is nearly all numbers."""
    text = _opening(path, 4096).replace(b"\0", b"")
    others = re.sub(rb"[-+\d.,;eE\s]", b"", text)
    return bool(re.search(rb"\d", text)) and len(others) < len(text) / 5


def unpacked_name(name: str) -> str:
    """`a.edf` for `a.edf.gz`."""
    return Path(name).stem if Path(name).suffix.lower() in PACKED else name


def _opening(path: Path, size: int = 512) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:  # whoever reads it says why
        return b""
