"""Nodes and relationships in a query's result: dicts that know what they are."""

from collections.abc import Hashable, Mapping
from typing import Any


class Node(dict[str, Any]):
    """A node in a result. It is the dict of its properties.

    Parameters
    ----------
    properties : mapping
        Those that are set.
    label : str
        Such as ``Electrode``.
    key : hashable
        Tells it from the other nodes of the same result.
    """

    def __init__(
        self, properties: Mapping[str, Any] | Any = (), label: str = "", key: Hashable = None
    ) -> None:
        super().__init__(properties)
        self.label, self.key = label, key


class Relationship(dict[str, Any]):
    """A relationship in a result. It is the dict of its properties.

    Parameters
    ----------
    properties : mapping
        Those that are set.
    type : str
        Such as ``COHERENT``.
    source, target : hashable
        The keys of the nodes at its ends.
    """

    def __init__(
        self,
        properties: Mapping[str, Any] | Any = (),
        type: str = "",
        source: Hashable = None,
        target: Hashable = None,
    ) -> None:
        super().__init__(properties)
        self.type, self.source, self.target = type, source, target
