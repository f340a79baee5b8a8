"""A source: one file or object to ingest, and whose recording it is."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cohgraph.errors import InputError
from cohgraph.graph.recordings import RecordingKey


@dataclass(frozen=True, eq=False)
class Source:
    """One file or object to ingest, and whose recording it is.

    Parameters
    ----------
    data : object
        A path, an MNE `Raw` or `Epochs`, an mne-connectivity result, or a matrix.
    subject : str, optional
        By default the file's name.
    group, condition, session, task, run : str, optional
        The subject's group, and what tells this recording from the subject's others.
    attributes : mapping of str to str
        What else is known of the subject, such as ``{"age": "31"}``.
    montage : str, optional
        Electrode positions for this source, instead of the settings'.
    simulated : bool
        Whether to mark it as no recording of a person.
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
        return Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", self.path.name)).stem

    def key(self, event: str | None) -> RecordingKey:
        """Say which recording it becomes.

        Parameters
        ----------
        event : str or None
            The event that the recording is made of.

        Returns
        -------
        RecordingKey
            Its `id` is the recording's id.
        """
        condition = "/".join(filter(None, [self.condition, event])) or self.task or "default"
        return RecordingKey(self.subject_id, condition, self.session, self.task, self.run)
