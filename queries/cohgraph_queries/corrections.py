"""Stored results that were computed by code since corrected, and the commands that renew them."""

import json
import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cohgraph.graph.batch import FIRST_RELEASE
from cohgraph.graph.bundlings import Bundling
from cohgraph.science.certainty import block_of
from cohgraph.science.coherence import has_edge_line
from cohgraph.science.layout import Layout
from cohgraph.science.projection import unproject
from cohgraph.science.regions import region_of_site
from cohgraph.selection.conditions import CELL
from cohgraph.selection.matched import members_of
from cohgraph.selection.matching import matched
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.declaring import as_flags, shared
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph_queries.atlases.stored import read_atlas
from cohgraph_queries.bundling.stored import read_bundling
from cohgraph_queries.settings import BundleSettings, Sides

_OLD = (FIRST_RELEASE, "0.2.0")
_READINGS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
WHERE r.id IN $recordings AND r.kind <> 'matrix' AND n.timestep <= 1
RETURN r.id AS id, r.sfreq AS sfreq, r.settings AS settings, r.notes AS notes, n.low AS low,
       n.high AS high, n.start AS start, n.stop AS stop"""


@dataclass(frozen=True)
class Outdated:
    """A stored result that a correction touched.

    Attributes
    ----------
    kind, name : str
        What it is, such as the bundling ``eyes``.
    release : str
        The version of cohgraph that computed it.
    reason : str
        What was wrong.
    command : str
        The command that computes it again.
    """

    kind: str
    name: str
    release: str
    reason: str
    command: str

    def __str__(self) -> str:
        return (
            f'The {self.kind} "{self.name}" was computed by cohgraph {self.release}, which '
            f"{self.reason}. Renew it with:\n  {self.command}"
        )


def outdated_results(study: Study) -> list[Outdated]:
    """List the stored results that were computed by code since corrected.

    Parameters
    ----------
    study : Study
        An open study.

    Returns
    -------
    list of Outdated
        Each with its reason, and the command that renews it.
    """
    found = []
    for info in sorted(study.store.batches().values(), key=lambda info: info.id):
        if info.kind == "bundling" and info.release == FIRST_RELEASE:
            bundling = read_bundling(study, info.name)
            found += _of_recordings(study, bundling) if info.depends else _of_given_matrix(bundling)
    listed = {one.name for one in found}
    found += (one for one in _of_unmatched(study) if one.kind == "atlas" or one.name not in listed)
    return [*found, *_of_short_segments(study), *_of_readings(study)]


def _of_unmatched(study: Study) -> Iterator[Outdated]:
    """The bundlings and atlases that were made from recordings that are now matched first."""
    shelf, reason = Shelf(study.store), "did not match its recordings"
    for info in (info for info in shelf.stored.values() if info.release in (*_OLD, "0.3.0")):
        if info.kind == "bundling" and _are_unlike(
            shelf, [one.partition("#")[2] for one in info.depends]
        ):
            bundling = read_bundling(study, info.name)
            has_two_sides = bundling.settings["groups"] or bundling.settings["conditions"]
            if not (shelf.parcels and has_two_sides):
                command = _bundle_command(study, bundling, has_own_mixing=True)
                yield Outdated(info.kind, info.name, info.release, reason, command)
        elif info.kind == "atlas" and _are_unlike(shelf, read_atlas(study, info.name).defined_by):
            words = ["cohgraph", "atlas", "--name", info.name, "--replace", "--db", study.name]
            yield Outdated(info.kind, info.name, info.release, reason, shlex.join(words))


def _are_unlike(shelf: Shelf, recordings: Collection[str]) -> bool:
    if len(recordings) < 2 or shelf.facts.keys().isdisjoint(recordings):
        return False
    table = shelf.table[shelf.table["recording"].isin(recordings)]
    return bool(matched(members_of(shelf, table.assign(**{CELL: ""}))).matching)


def _of_readings(study: Study) -> Iterator[Outdated]:
    """The recordings that ingest would now read in another way, as far as the study shows it."""
    stored, command = study.store.batches(), "run its ingest again, with --replace"
    old = {
        i.name: i.release for i in stored.values() if i.kind == "recording" and i.release in _OLD
    }
    reasons = {}
    for row in study.rows(_READINGS, recordings=list(old)) if old else ():
        settings = json.loads(row["settings"])
        seconds = settings.get("segment") or row["stop"] - row["start"]
        if row["low"] is not None and has_edge_line(
            round(seconds * row["sfreq"]), row["sfreq"], row["low"], row["high"]
        ):
            reasons[row["id"]] = f"lost a line at a band's edge, at its rate of {row['sfreq']:g} Hz"
        if "--segment does not apply to epochs" in row["notes"]:  # they stored nothing else of it
            reasons[row["id"]] = "ignored --segment for its epochs"
    for name, reason in sorted(reasons.items()):
        yield Outdated("recording", name, old[name], reason, command)


def _of_short_segments(study: Study) -> list[Outdated]:
    tested = {
        info.name.partition("#")[2]: info.release
        for info in study.store.batches().values()
        if info.kind == "changes" and info.release in _OLD
    }
    facts = reading.recording_facts(study.store, tested)
    reason = "resampled its short segments one by one, so that p is too small and support too high"
    command = "run its ingest again, with --replace"
    return [
        Outdated("recording", name, release, reason, command)
        for name, release in sorted(tested.items())
        if block_of(facts[name]["settings"].get("segment", 1)) > 1
    ]


def _of_given_matrix(bundling: Bundling) -> list[Outdated]:
    """Only a program could give it the scalp mixing, which has electrodes for its nodes."""
    if not all(map(region_of_site, bundling.graph.sites)):
        return []
    reason = "used a wrong scalp mixing, if its mixing came from scalp_mixing()"
    command = "run the program that made it again, with replace=True"
    return [Outdated("bundling", bundling.name, FIRST_RELEASE, reason, command)]


def _of_recordings(study: Study, bundling: Bundling) -> list[Outdated]:
    settings, on_scalp = bundling.settings, _has_centered_mixing(bundling)
    faults = ["used a wrong scalp mixing"] if on_scalp else []
    if settings["groups"]:
        faults.append("chose its edges with Student's t (if none pass Welch's, remove it)")
    elif settings["conditions"] and settings["top"] == len(bundling.labels):
        faults.append("counted only the --top edges as passing the test")
    if not faults:
        return []
    command = _bundle_command(study, bundling, on_scalp)
    return [Outdated("bundling", bundling.name, FIRST_RELEASE, ", and ".join(faults), command)]


def _has_centered_mixing(bundling: Bundling) -> bool:
    """Release 0.1.0 did not record whose mixing it was; its own can be told by its values."""
    from cohgraph.head.sphere import scalp_lead_field  # it imports MNE

    if (flat := bundling.graph.layout) is None:
        return False
    layout = Layout(flat.labels, flat.xy, positions=unproject(flat.xy))
    field = scalp_lead_field(layout)
    centered = (np.corrcoef(rows) for rows in (field - field.mean(axis=0), field))
    return any(np.allclose(np.abs(matrix), bundling.mixing, atol=1e-4) for matrix in centered)


def _bundle_command(study: Study, bundling: Bundling, has_own_mixing: bool) -> str:
    stated: Mapping[str, Any] = bundling.settings
    words = ["cohgraph", "bundle", *as_flags(shared(stated, Sides), shared(stated, BundleSettings))]
    words += ["--recording", stated["recording"]] if stated["recording"] else []
    words += [] if has_own_mixing else ["--mixing", "YOUR_MIXING_FILE"]
    return shlex.join([*words, "--name", bundling.name, "--replace", "--db", study.store.name])
