"""The seven scalp regions of Ji et al. (2017)."""

import re

REGIONS = ("LT", "Fp", "F", "C", "P", "O", "RT")

_ROWS = {
    "Fp": ("n", "fp", "afp", "af"),
    "F": ("aff", "f", "ffc", "fc"),
    "C": ("fcc", "c", "ccp", "cp"),
    "P": ("cpp", "p", "ppo", "po"),
    "O": ("poo", "o", "oi", "i"),
}
_TEMPORAL_ROWS = ("fft", "ft", "ftt", "t", "ttp", "tp", "tpp")


def region_of_site(name: str) -> str | None:
    """The region of a 10-05 name, or None if it is no such name."""
    parts = re.fullmatch(r"([a-z]+?)(z|(10|[1-9])h?)", name.casefold())
    if not parts:
        return None
    if parts[1] in _TEMPORAL_ROWS and parts[3]:
        return "LT" if int(parts[3]) % 2 else "RT"
    return next((region for region, rows in _ROWS.items() if parts[1] in rows), None)
