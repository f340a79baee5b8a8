"""Nodes, relationships and maps: their properties and labels."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache, reduce

from cohgraph.graph import model
from cohgraph.settings.checking import unknown
from cohgraph.stores.embedded.dialect import dates, refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.syntax import Labels
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    STORED,
    Kind,
    Type,
    Value,
    common_type,
    derived,
    quoted,
    require,
    unless_null,
)

LABELS = {Kind.NODE: tuple(model.NODES), Kind.RELATIONSHIP: tuple(model.RELATIONSHIPS)}


@cache
def properties_of(labels: tuple[str, ...]) -> Mapping[str, Type]:
    """Those that any of the labels has. Only a node's id is sure to be set."""
    found: dict[str, list[Type]] = {}
    for label in labels:
        declared = model.NODES.get(label) or model.RELATIONSHIPS[label]
        own = ({"id": model.TEXT} if label in model.NODES else {}) | declared.properties
        for key, stored in own.items():
            found.setdefault(key, []).append(STORED[stored].or_null(key != "id"))
    return {key: reduce(lambda a, b: common_type(a, b, key), each) for key, each in found.items()}


def property_of(context: Context, owner: Value, key: str) -> Value:
    if owner.kind is Kind.NULL:
        return NULL
    if owner.kind is Kind.DATE:
        return dates.part_of(owner, key)
    if require(owner, (*ENTITIES, Kind.MAP), "a property").kind is Kind.MAP:
        held = possible = dict(zip(owner.type.names, owner.type.parts, strict=True))
    else:
        held = dict(properties_of(owner.type.names))
        possible = held if owner.type.stated else dict(properties_of(LABELS[owner.kind]))
    _require_known("property", key, possible)
    if key not in held:
        return NULL
    kind = held[key].or_null(owner.nullable)
    context.draft.array_uses += kind.kind is Kind.BYTES
    if owner.type.in_path and kind.kind is Kind.MIXED:
        raise UntranslatableError(refusals.NUMBER_IN_PATH)
    if owner.is_bound and kind.kind is Kind.MIXED:  # or a filter on it finds only floats
        return Value(f"({owner}.`{key}` + 0.0)", kind)
    if owner.is_bound:
        return Value(f"{owner}.`{key}`", kind)
    return Value(unless_null(f"struct_extract({owner}, {quoted(key)})", owner), kind)


def label_of(owner: Value) -> Value:
    """The engine names a variable's one label even where the variable is null."""
    require(owner, ENTITIES, "the label")
    return derived(unless_null(f"label({owner})", owner), Kind.TEXT, owner)


def is_among(owner: Value, labels: Iterable[str]) -> Value:
    listed = ", ".join(map(quoted, sorted(labels) or [""]))
    return derived(f"({label_of(owner)} IN [{listed}])", Kind.BOOLEAN, owner)


def meant_by(labels: Labels, kind: Kind) -> tuple[str, ...]:
    """The labels, or the types of relationship, that fit an expression of them."""
    every = LABELS[kind]
    if labels.name:
        _require_known("label" if kind is Kind.NODE else "type", labels.name, every)
        return (labels.name,)
    parts = [set(meant_by(part, kind)) for part in labels.parts]
    if labels.operator == ":" and parts[0] != parts[1]:
        raise UntranslatableError(refusals.BOTH_LABELS)
    if labels.operator == "!":
        return tuple(name for name in every if name not in parts[0])
    fits = any if labels.operator == "|" else all
    return tuple(name for name in every if fits(name in part for part in parts))


def _require_known(what: str, written: str, names: Collection[str]) -> None:
    """Neo4j finds nothing under a wrong name, which helps nobody."""
    if written in names:
        return
    for name in names:
        if name.casefold() == written.casefold():
            raise UntranslatableError(
                f'Cypher heeds capitals, so "{written}" is not there. Write {name}.'
            )
    raise UntranslatableError(f"The statement has an {unknown(what, written, names)}")
