"""A source: one file or object to ingest, and whose recording it is."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cohgraph.errors import InputError
from cohgraph.graph.recordings import RecordingKey


@dataclass(frozen=True, eq=False)
class Source:
    """`data` is a path, an MNE `Raw` or `Epochs`, an mne-connectivity result, or a matrix.

    The subject defaults to the file's name. `montage` overrides the settings' for this source.
    """

    data: Any
    subject: str | None = None
    group: str | None = None
    condition: str | None = None
    session: str | None = None
    task: str | None = None
    run: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    montage: str | None = None
    simulated: bool = False

    @property
    def path(self) -> Path | None:
        return Path(self.data) if isinstance(self.data, str | os.PathLike) else None

    @property
    def name(self) -> str:
        """For messages and the stored record: the file's name without its folder."""
        if self.path:
            return self.path.name
        origin = "simulated" if self.simulated else type(self.data).__name__
        return f"{origin} of {self.subject}" if self.subject else origin

    @property
    def subject_id(self) -> str:
        if self.subject:
            return self.subject
        if not self.path:
            raise InputError("an object has no file name to name its subject after; give subject=.")
        return Path(self.path.name.removesuffix(".gz")).stem

    def key(self, event: str | None) -> RecordingKey:
        condition = "/".join(filter(None, [self.condition, event])) or self.task or "default"
        return RecordingKey(self.subject_id, condition, self.session, self.task, self.run)
