"""How the stored recordings differ, before any matching: what `status` and an ingest warn of."""

from collections.abc import Collection, Iterator, Sequence

from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines
from cohgraph.selection.comparability import gaps, of_quality, unlike
from cohgraph.selection.shelf import Shelf
from cohgraph.study import Study


def comparability_warnings(
    study: Study,
    recordings: Collection[str] | None = None,
    band: str | None = None,
    timestep: int = 0,
    *,
    notes: bool = True,
    over_time: bool = False,
) -> list[str]:
    """Say how stored recordings differ in what biases a comparison of them.

    That is their segment counts, settings, bands and caps, and whether two hold the same data.

    Parameters
    ----------
    study : Study
        An open study.
    recordings : collection of str, optional
        Recording ids; by default all that are not excluded.
    band : str, optional
        Only this band; by default all.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    notes : bool
        Whether to add what ingest warned of in these recordings, and which lie far from the others.
    over_time : bool
        Whether to add the long gaps that dynamic FUs are tracked across.

    Returns
    -------
    list of str
        The warnings; empty if the recordings compare fairly.
    """
    shelf = Shelf(study.store)
    names = _counting(shelf) if recordings is None else sorted(shelf.facts.keys() & set(recordings))
    bands = [band] if band else None
    found = list(unlike(shelf, names, bands, [timestep]))
    found += of_quality(shelf, names, bands) if notes else ()
    found += gaps(shelf, names) if over_time else ()
    return lines(found)


def differences(shelf: Shelf) -> list[Notice]:
    """Between all recordings that are not excluded, but for what only cleaning has made."""
    names = _counting(shelf)
    settled = set(_made_by_cleaning(shelf, names))
    return [one for one in unlike(shelf, names) if one.kind not in settled]


def _made_by_cleaning(shelf: Shelf, names: Sequence[str]) -> Iterator[str]:
    """The kinds of difference that they lacked before it. Every result matches those."""
    done = {name: shelf.cleanings[name] for name in names if name in shelf.cleanings}
    if len(done) < len(names) or not all(map(shelf.has_spectra, names)):
        return
    if len({own.segments for own in done.values()}) == 1:
        yield "segment counts"
    if len({frozenset([*shelf.caps[name].labels, *done[name].channels]) for name in names}) == 1:
        yield "caps"
    if any(own.mains for own in done.values()):
        yield "spectral lines"


def _counting(shelf: Shelf) -> list[str]:
    return sorted(shelf.facts.keys() - shelf.exclusions.keys())
