"""The patterns of one MATCH: what each of their parts can be, and that no relationship repeats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from cohgraph.graph.model import RELATIONSHIPS
from cohgraph.stores.embedded.dialect import entities, operators, refusals
from cohgraph.stores.embedded.dialect.context import Context, Translate
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.syntax import Call, Element, Match, Path, Variable, names_in
from cohgraph.stores.embedded.dialect.values import (
    Kind,
    Type,
    Value,
    condition,
    list_of,
    require,
    unless_null,
)

MOST_HOPS = 1000  # no path along the arrows is longer: a recording has at most so many timesteps


@dataclass(eq=False)
class _Part:
    """A node or a relationship. `written` is whether the engine knows its name and labels."""

    name: str
    kind: Kind
    labels: set[str]
    stated: bool = False
    written: bool = False

    @property
    def value(self) -> Value:
        kind = _type_of(self.kind, self.labels)
        return Value(self.name, replace(kind, stated=self.stated), is_bound=True)


@dataclass(frozen=True)
class _Step:
    left: _Part
    link: _Part
    right: _Part
    element: Element
    search: str

    @property
    def is_long(self) -> bool:
        return bool(self.element.hops or self.search)

    @property
    def may_stay(self) -> bool:
        return bool(self.element.hops and self.element.hops[0] == 0)

    @property
    def ids(self) -> str:
        name = self.link.name
        return f"properties(rels({name}), '_id')" if self.is_long else f"id({name})"

    def ends(self) -> Iterator[tuple[str, str, str]]:
        """Each type that it can have, with the labels to its left and right."""
        for name in self.link.labels:
            link = RELATIONSHIPS[name]
            if self.element.arrow != "<":
                yield link.source, name, link.target
            if self.element.arrow != ">":
                yield link.target, name, link.source


class Pattern:
    """`text` is what follows MATCH in the engine's dialect, and `context` holds after it."""

    def __init__(self, context: Context, match: Match, translate: Translate) -> None:
        self._before, self._translate = context, translate
        self._named: dict[str, _Part] = {}
        self._conditions: list[str] = []
        parts = [self._parts_of(path) for path in match.paths]
        steps = [list(_steps(path, own)) for path, own in zip(match.paths, parts, strict=True)]
        self._steps = [step for own in steps for step in own]
        self._narrow_labels()
        self._new = self._new_variables()
        self._nullable = {name: _or_null(value) for name, value in self._new.items()}
        names = [self._name_path(*each) for each in zip(match.paths, parts, steps, strict=True)]
        self._inner = self._with_ends(context.having(self._new))
        self.text = self._joined(list(map(self._path, match.paths, names, parts, steps)))
        self._conditions += self._no_repeats()
        self._filter(match)
        if self._conditions:
            self.text += " WHERE " + " AND ".join(self._conditions)
        after = context.having(self._nullable if match.optional else self._new)
        self.context = self._with_ends(after)

    def _with_ends(self, context: Context) -> Context:
        """startNode() and endNode() of each named relationship, known until the next WITH."""
        known = dict(context.known)
        for step in self._steps:
            if step.element.variable in self._new and not step.is_long:
                link = (Variable(step.element.variable),)
                for function, end in (("startnode", "_src"), ("endnode", "_dst")):
                    if node := _end_of(step, known[link[0]], end):
                        known[Call(function, link)] = node
        return replace(context, known=known)

    def _parts_of(self, path: Path) -> list[_Part]:
        kinds = (Kind.NODE, Kind.RELATIONSHIP)
        return [self._part(one, kinds[place % 2]) for place, one in enumerate(path.elements)]

    def _part(self, element: Element, kind: Kind) -> _Part:
        labels = set(entities.LABELS[kind])
        if element.labels:
            labels = set(entities.meant_by(element.labels, kind))
        part = self._named.get(element.variable or "")
        if part and Kind.RELATIONSHIP in (kind, part.kind):
            raise UntranslatableError(foreign(f'the second "{element.variable}" of a pattern'))
        part = part or self._first_part(element, kind)
        if part.written and not labels >= part.labels:
            self._conditions.append(entities.is_among(part.value, labels).text)
        part.labels &= labels
        part.stated |= bool(element.labels)
        return part

    def _first_part(self, element: Element, kind: Kind) -> _Part:
        """What an earlier clause found is found again by its id, unless the engine can go on
        from it. It cannot do so safely from a node that may be a Meta: see `graph_loading`."""
        part = _Part(self._before.new_name(element.variable), kind, set(entities.LABELS[kind]))
        if outer := self._before.variable(element.variable):
            part.labels = set(require(outer, [kind], "a pattern").type.names)
            if outer.is_bound and kind is Kind.NODE and "Meta" not in part.labels:
                part.name, part.written = outer.text, True
            else:
                self._conditions.append(f"id({part.name}) = id({outer})")
        if element.variable:
            self._named[element.variable] = part
        return part

    def _narrow_labels(self) -> None:
        """Leave each part only the labels that the model allows beside its neighbors."""
        parts = {part for step in self._steps for part in (step.left, step.link, step.right)}
        while True:
            before = sum(len(part.labels) for part in parts)
            for step in self._steps:
                _narrow(step)
            if before == sum(len(part.labels) for part in parts):
                break
        if not all(part.labels for part in (*parts, *self._named.values())):
            raise UntranslatableError(
                "A pattern fits nothing in the graph model. Check its labels and the direction "
                "of its arrows on the explorer's Cypher page, or in the manual."
            )
        self._before.draft.reaches_edges |= any("COHERENT" in part.labels for part in parts)

    def _new_variables(self) -> dict[str, Value]:
        long = {step.link for step in self._steps if step.is_long}
        new = {name: part for name, part in self._named.items() if not self._before.variable(name)}
        return {
            name: Value(f"rels({p.name})", list_of(p.value.type)) if p in long else p.value
            for name, p in new.items()
        }

    def _name_path(self, path: Path, parts: list[_Part], steps: list[_Step]) -> str:
        """The engine's path is never null, so in an OPTIONAL MATCH its first step decides."""
        if not path.variable:
            return ""
        name = self._before.new_name(path.variable)
        may_stall = len(steps) > 1 and any(step.may_stay for step in steps)
        ends = [end for step in steps if step.is_long for end in step.ends()]
        passed = {label for left, _, right in ends for label in (left, right)}
        nodes = _type_of(Kind.NODE, passed.union(*(part.labels for part in parts[::2])))
        links = _type_of(Kind.RELATIONSHIP, set().union(*(part.labels for part in parts[1::2])))
        kind = Type(Kind.PATH, parts=(replace(nodes, in_path=True), links), may_stall=may_stall)
        self._new[path.variable] = Value(name, kind, is_bound=True)
        witness = _or_null(parts[bool(steps)].value)
        self._nullable[path.variable] = Value(unless_null(name, witness), kind.or_null())
        return f"{name} = "

    def _path(self, path: Path, name: str, parts: list[_Part], steps: list[_Step]) -> str:
        text = name + self._node(parts[0], path.elements[0])
        for step, element in zip(steps, path.elements[2::2], strict=True):
            arrow = step.element.arrow
            text += f"{'<' * (arrow == '<')}-[{self._link(step)}]-{'>' * (arrow == '>')}"
            text += self._node(step.right, element)
        return text

    def _joined(self, paths: list[str]) -> str:
        """The engine fails where a node that it knows stands alone beside other paths."""
        alone = [path for path in paths if path[1:-1].isidentifier()]
        self._conditions += [f"{path[1:-1]} IS NOT NULL" for path in alone]
        return ", ".join([path for path in paths if path not in alone] or alone[:1])

    def _node(self, part: _Part, element: Element) -> str:
        labels = "" if part.written else "".join(f":{name}" for name in part.value.type.names)
        part.written = True
        own = self._inner.variable(element.variable) or part.value
        self._conditions += self._own_conditions(own, element)
        return f"({part.name}{labels})"

    def _link(self, step: _Step) -> str:
        text = f"{step.link.name}:{'|'.join(step.link.value.type.names)}"
        if not step.is_long:
            self._conditions += self._own_conditions(step.link.value, step.element)
            return text
        self._before.draft.has_long_paths = True
        least, most = step.element.hops or (1, 1)
        reached = {end for left, _, right in step.ends() for end in (left, right)}
        if least == 0 and not step.left.labels & step.right.labels <= reached:
            raise UntranslatableError(refusals.NO_HOPS_ELSEWHERE)
        if most is None and not (step.element.arrow or step.search):
            raise UntranslatableError(refusals.LONG_PATH)
        text += f"* {step.search or 'TRAIL'} {least}..{MOST_HOPS if most is None else most}"
        each = replace(step.link.value, text=self._before.new_name())
        if conditions := self._own_conditions(each, step.element):
            text += f" ({each}, {self._before.new_name()} | WHERE {' AND '.join(conditions)})"
        return text

    def _own_conditions(self, own: Value, element: Element) -> list[str]:
        """Those that stand inside its brackets."""
        context = self._inner.having({element.variable: own}) if element.variable else self._inner
        tests = [self._translate(context, element.where)] if element.where else []
        for key, wanted in element.properties.entries if element.properties else ():
            held = entities.property_of(context, own, key)
            tests.append(operators.comparison(context, "=", held, self._translate(context, wanted)))
        return [condition(test).text for test in tests]

    def _no_repeats(self) -> Iterator[str]:
        steps = sorted((s for s in self._steps if not s.search), key=lambda step: step.is_long)
        for first, second in combinations(steps, 2):
            if first.link.labels.isdisjoint(second.link.labels):
                continue
            if not second.is_long:
                yield f"{first.ids} <> {second.ids}"
            elif not first.is_long:
                yield f"(NOT list_contains({second.ids}, {first.ids}))"
            else:
                both = f"list_concat({first.ids}, {second.ids})"
                yield f"list_unique({both}) = size({both})"

    def _filter(self, match: Match) -> None:
        if not match.where:
            return
        self._conditions.append(condition(self._translate(self._inner, match.where)).text)
        for path in (path for path in match.paths if path.search):
            if names_in(match.where) & {path.variable, path.elements[1].variable}:
                raise UntranslatableError(refusals.SHORTEST_FIRST)


def _steps(path: Path, parts: list[_Part]) -> Iterator[_Step]:
    if path.search and len(parts) != 3:
        raise UntranslatableError(foreign("a shortest path that has not one relationship"))
    for place in range(1, len(parts), 2):
        left, link, right = parts[place - 1 : place + 2]
        yield _Step(left, link, right, path.elements[place], path.search)


def _end_of(step: _Step, link: Value, end: str) -> Value | None:
    left, right = step.left.value, step.right.value
    if step.element.arrow:
        node = left if (step.element.arrow == ">") == (end == "_src") else right
        return Value(unless_null(node.text, link), node.type.or_null()) if link.nullable else node
    if left.type.names != right.type.names:
        return None
    is_left = f"struct_extract({link}, '{end}') = id({left})"
    text = f"(CASE WHEN {is_left} THEN {left} WHEN {link} IS NOT NULL THEN {right} END)"
    return Value(text, left.type.or_null(link.nullable))


def _narrow(step: _Step) -> None:
    ends = list(step.ends())
    if not step.is_long:
        ends = [end for end in ends if end[0] in step.left.labels and end[2] in step.right.labels]
        step.link.labels &= {name for _, name, _ in ends}
    lefts, rights = {left for left, _, _ in ends}, {right for _, _, right in ends}
    if step.may_stay:  # both ends can be one node
        lefts, rights = lefts | step.right.labels, rights | step.left.labels
    step.left.labels &= lefts
    step.right.labels &= rights


def _type_of(kind: Kind, labels: set[str]) -> Type:
    return Type(kind, names=tuple(name for name in entities.LABELS[kind] if name in labels))


def _or_null(value: Value) -> Value:
    return replace(value, type=value.type.or_null())
