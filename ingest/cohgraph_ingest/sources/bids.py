"""BIDS datasets: which files are recordings, and whose."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path

from cohgraph.graph.subjects import Subject
from cohgraph_ingest.source import Source


def root_of(folder: Path) -> Path | None:
    """The dataset that a folder is in."""
    folder = folder.absolute()
    above = [folder, *folder.parents][:4]  # root/sub-01/ses-01/eeg
    return next((f for f in above if (f / "dataset_description.json").is_file()), None)


def dataset_root(file: Path) -> Path | None:
    """The dataset in which a file is an EEG recording."""
    return root_of(file.parent) if re.fullmatch(r"sub-.+_eeg\.\w+", file.name) else None


def described(source: Source, participants: Mapping[str, Subject]) -> Source:
    """With the entities of its name and its participant's row, where it states none itself."""
    from mne_bids import get_entities_from_fname  # slow to import

    entities = get_entities_from_fname(source.name, on_error="ignore")
    listed = participants.get(entities["subject"], Subject(entities["subject"]))
    run = [entities.get(name) for name in ("acquisition", "recording", "run")]
    return dataclasses.replace(
        source,
        subject=source.subject or listed.id,
        group=source.group or listed.group,
        session=source.session or entities["session"],
        task=source.task or entities["task"],
        run=source.run or "-".join(filter(None, run)) or None,
        attributes={**listed.attributes, **source.attributes},
    )
