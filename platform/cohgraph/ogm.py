"""Object classes for walking a study on Neo4j with py2neo: `pip install "cohgraph[py2neo]"`.

They are for reading: a change saved through them bypasses cohgraph's batches.
"""

from py2neo.ogm import Model, Property, Related, RelatedFrom, RelatedTo

from cohgraph.graph.model import NODES


class _Node(Model):  # type: ignore[misc]
    __primarykey__ = "id"

    id = Property()


def _with_properties(node: type[_Node]) -> type[_Node]:
    """Give a class the properties of its label in the graph model."""
    for name in NODES[node.__name__].properties:
        setattr(node, name, Property(name))
    return node


@_with_properties
class Subject(_Node):
    recordings = RelatedTo("Recording", "HAS_RECORDING")


@_with_properties
class Recording(_Node):
    subject = RelatedFrom("Subject", "HAS_RECORDING")
    electrodes = RelatedTo("Electrode", "HAS_ELECTRODE")
    dynamic_fus = RelatedTo("DynamicFU", "HAS_DYNAMIC_FU")


@_with_properties
class Electrode(_Node):
    recording = RelatedFrom("Recording", "HAS_ELECTRODE")
    neighbors = Related("Electrode", "NEIGHBOR")
    fus = RelatedTo("FU", "MEMBER_OF")


@_with_properties
class FU(_Node):
    electrodes = RelatedFrom("Electrode", "MEMBER_OF")
    linked = Related("FU", "LINKED")
    next = RelatedTo("FU", "NEXT")
    flows_to = RelatedTo("FU", "FLOWS_TO")
    dynamic_fu = RelatedTo("DynamicFU", "PART_OF")


@_with_properties
class DynamicFU(_Node):
    recording = RelatedFrom("Recording", "HAS_DYNAMIC_FU")
    fus = RelatedFrom("FU", "PART_OF")
