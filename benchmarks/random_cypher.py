"""Seeded random statements over the graph model, each of which has one right answer.

So whatever is limited is sorted by all its columns first, and a float that depends on the order
of adding (a sum, a mean) is only returned.
"""

import random
import re
from dataclasses import dataclass
from typing import Any

from cohgraph import NODES, RELATIONSHIPS, Study
from cohgraph.graph import model

_KINDS = {model.TEXT: "text", model.INTEGER: "int", model.FLOAT: "float", model.BOOLEAN: "bool"}
_SCALARS = ("text", "int", "float", "bool")
_MOST_ROWS = 30_000
# For each kind of value, the forms that give it. A word in angle brackets is a value of that kind.
# A bag is a list in no particular order.
_FORMS = {
    "int": """(<int> + <int>); (<int> - <int>); (<int> * 3); (<int> / 2); (<int> % 3); abs(<int>)
        size(<text>); size(<ints>); toInteger(<float> % 1000); sign(<int>); <ints>[<int> % 4]
        head(<ints>); last(<ints>); coalesce(<int>, <int>); nullIf(<int>, 1); (-<int>)
        CASE WHEN <bool> THEN <int> ELSE <int> END; CASE <text> WHEN <text> THEN 1 END
        CASE <int> WHEN 0 THEN 5 WHEN null THEN 6 ELSE 7 END; toInteger(<text>); size(<bag>)
        CASE WHEN <int> > 0 THEN 12 / (abs(<int>) + 1) END; reduce(t = 0, x IN <ints> | t + x)
        size([x IN <bag> WHERE x > <int>]); toInteger(<bool>)""",
    "float": """(<float> + <int>); (<float> * <float>); (<float> / 4); (<int> / 4.0); abs(<float>)
        log(abs(<float>) + 1); sqrt(abs(<float>)); round(<float>); round(<float>, 2)
        floor(<float>); ceil(<float>); toFloat(<int>); (<float> ^ 2); coalesce(<float>, 0)
        CASE WHEN <bool> THEN 1 ELSE <float> END; CASE WHEN <bool> THEN <float> END
        (<float> - <float>); toFloat(<text>); (<float> % 0.5)""",
    "text": """(<text> + <text>); (<text> + '-' + <int>); toUpper(<text>); toLower(<text>)
        substring(<text>, 1, 2); substring(<text>, 1); left(<text>, 2); right(<text>, 1)
        toString(<int>); toString(<bool>); coalesce(<text>, <text>); replace(<text>, 'a', <text>)
        CASE WHEN <bool> THEN <text> ELSE <text> END; <texts>[0]; <texts>[-1]; trim(<text>)
        reverse(<text>); toString(<int> / 4.0)""",
    "bool": """(<int> = <int>); (<int> < <int>); (<int> >= <float>); (<float> <= <float>)
        (<float> > <float>); (<text> = <text>); (<text> <> <text>); (<text> < <text>)
        (<int> <= <int> < <int>); (NOT <bool>); (<bool> AND <bool>); (<bool> OR <bool>)
        (<bool> XOR <bool>); (<float> IS NULL); (<text> IS NOT NULL); (<int> IN <ints>)
        (<text> IN <texts>); (NOT <int> IN <bag>); (<float> IN <ints>); (<text> CONTAINS <text>)
        (<text> STARTS WITH <text>); (<text> ENDS WITH <text>); (<text> =~ '[A-P].*\\\\d')
        any(x IN <bag> WHERE x = <int>); all(x IN <ints> WHERE x < <int>); (<bool> = <bool>)
        none(x IN <texts> WHERE x = <text>); single(x IN <bag> WHERE x > 1); coalesce(<bool>, true)
        CASE WHEN <bool> THEN <bool> ELSE <bool> END; (log(<float>) < <float>)""",
    "ints": """[<int>, <int>]; [<int>, null, 2]; range(0, coalesce(<int> % 5, 0)); <ints>[1..]
        <ints>[..<int>]; (<ints> + <ints>); (<ints> + 4); tail(<ints>); reverse(<ints>)
        [x IN <ints> WHERE x > <int>]; [x IN <ints> | x * <int>]""",
    "texts": "[<text>, <text>]; split(<text>, ':'); [x IN <texts> WHERE x <> <text>]",
    "bag": "<ints>",
}
_CONSTANTS: dict[str, list[Any]] = {
    "int": [0, 1, 2, 3, 5, -1, 200],
    "float": [0.0, 0.25, 0.5, 2.5, -1.5, 4.0],
    "text": ["", "a", "alpha", "O1", "F", "it's", "12"],
    "bool": [True, False],
    "ints": [[], [1], [0, 2, 4], [1, None]],
    "texts": [[], ["O1", "O2", "Cz"], ["alpha", None]],
    "bag": [[1, 2]],
}
_OF_PATHS = {
    "int": ["length({})", "size(nodes({}))", "size(relationships({}))"],
    "text": ["nodes({})[0].id", "last(nodes({})).id"],
    "texts": ["[n IN nodes({}) | n.id]"],
}
_AGGREGATES = {
    "int": "count(*); count(<text>); count(DISTINCT <int>); sum(<int>); min(<int>); max(<int>)",
    "float": "min(<float>); max(<float>); percentileDisc(<float>, 0.5)",
    "text": "min(<text>); max(<text>)",
    "bag": "collect(<int>); collect(DISTINCT <int>)",
    "rounded": """avg(<float>); avg(<int>); sum(<float>); stDev(<int>); stDevP(<float>)
        percentileCont(<float>, 0.3); sum(<float>) / (count(*) + 1); avg(DISTINCT <int>)""",
}


@dataclass(frozen=True)
class Contents:
    """How many there are of each label and type in a study, and some of their properties."""

    counts: dict[str, int]
    samples: dict[str, list[dict[str, Any]]]

    @classmethod
    def of(cls, study: Study) -> "Contents":
        rows: dict[str, list[dict[str, Any]]] = {}
        for batch in sorted(study.batches()):
            for name, table in study.store.read(batch).tables.items():
                rows.setdefault(name, []).extend(table.to_pylist())
        samples = {name: own[:: 1 + len(own) // 50] for name, own in rows.items()}
        return cls({name: len(own) for name, own in rows.items()}, samples)


def random_statement(contents: Contents, seed: int) -> tuple[str, dict[str, object]]:
    """A statement and its parameters."""
    while True:
        writer = _Writer(contents, random.Random(seed))
        text = writer.statement()
        if writer.most_rows <= _MOST_ROWS:
            return text, writer.parameters
        seed += 1 << 32


def _properties(name: str) -> dict[str, str]:
    declared = {"id": model.TEXT, **NODES[name].properties} if name in NODES else None
    held = declared or RELATIONSHIPS[name].properties
    return {key: _KINDS[kind] for key, kind in held.items() if kind in _KINDS}


class _Writer:
    """`scope` holds each variable's kind of value, or its label or type."""

    def __init__(self, contents: Contents, rng: random.Random) -> None:
        self.contents, self.rng = contents, rng
        self.parameters: dict[str, object] = {}
        self.scope: dict[str, str] = {}
        self.last_type = ""
        self.names, self.rows, self.most_rows = 0, 1.0, 1.0

    def statement(self) -> str:
        if self.chance(0.1):
            return self.rng.choice([self.union, self.sorted_lists])()
        clauses = [self.match()]
        kinds = (self.match, self.optional_match, self.with_clause, self.with_clause, self.unwind)
        clauses += [self.rng.choice(kinds)() for _ in range(self.rng.choice([0, 0, 1, 1, 2, 3]))]
        return " ".join([*clauses, self.projection("RETURN")])

    def union(self) -> str:
        kinds = {"a": self.rng.choice(_SCALARS), "b": self.rng.choice(_SCALARS)}
        parts = []
        for names in ("ab", self.rng.choice(["ab", "ba"])):
            self.scope, self.rows = {}, 1.0
            match = self.match()
            items = (f"{self.value(kinds[name], 1)} AS {name}" for name in names)
            parts.append(f"{match} RETURN {', '.join(items)}")
        return self.rng.choice([" UNION ", " UNION ALL "]).join(parts)

    def sorted_lists(self) -> str:
        """The usual way to a top three, or to a list in order."""
        match, kind = self.match(), self.rng.choice(_SCALARS)
        items = f"{self.value('text', 0)} AS k, {self.value(kind, 1)} AS v"
        order = "ORDER BY v" + " DESC" * self.chance(0.5)
        keys, cut = "k, " * self.chance(0.7), self.rng.choice(["", "[0]", "[..3]", "[-1]"])
        return f"{match} WITH {items} {order} RETURN {keys}collect(v){cut} AS vs"

    # Patterns

    def match(self) -> str:
        paths = [self.path(self.rng.choice([0, 1, 1, 2, 2, 3, 4]))]
        if self.chance(0.1):
            paths[0] = f"{self.new('path')} = {paths[0]}"
        if self.chance(0.15):
            paths.append(self.path(self.rng.randint(1, 2)))
        return f"MATCH {', '.join(paths)}{self.where(0.4)}"

    def optional_match(self) -> str:
        rows, text = self.rows, f"OPTIONAL MATCH {self.path(self.rng.randint(1, 2))}"
        self.rows = max(rows, self.rows)
        return text + self.where(0.5)

    def path(self, hops: int) -> str:
        if (bound := self.variables(*NODES)) and self.chance(0.85):
            name = self.rng.choice(bound)
            label, text = self.scope[name], f"({name})"
        else:
            label = self.rng.choice([name for name in NODES if name in self.contents.counts])
            label = self.rng.choice([label, "FU", "Electrode", "Recording", "Subject"])
            self.grow(self.contents.counts[label])
            text = f"({self.element(label, stated=not hops or self.chance(0.8))})"
        for _ in range(hops):
            step, label = self.step(label)
            text += step
        return text

    def step(self, label: str) -> tuple[str, str]:
        """A relationship and the next node, with that node's label."""
        ways = [
            (link, arrow, far)
            for link in RELATIONSHIPS.values()
            for near, arrow, far in (
                (link.source, ">", link.target),
                (link.target, "<", link.source),
            )
            if near == label and link.name in self.contents.counts
        ]
        onward = [way for way in ways if way[0].name != self.last_type or self.chance(0.3)]
        if not onward:
            return "", label
        link, arrow, far = self.rng.choice(onward)
        self.last_type = link.name
        degree = self.contents.counts[link.name] / self.contents.counts[label]
        if far == label and self.chance(0.4):
            arrow, degree = "", 2 * degree
        is_typed = self.chance(0.9)
        if far == label and link.name != "COHERENT" and self.chance(0.3):
            is_typed, degree = True, 1 + degree + degree**2
            inner = f":{link.name}*{self.rng.choice(['1..2', '2', '0..2'])}"
        else:
            inner = self.element(link.name, stated=is_typed)
        self.grow(degree if is_typed or far != "Electrode" else 100)
        closing = [name for name in self.variables(far) if self.chance(0.05)]
        node = closing[0] if closing else self.element(far, stated=not is_typed or self.chance(0.7))
        return f"{'<' * (arrow == '<')}-[{inner}]-{'>' * (arrow == '>')}({node})", far

    def element(self, label: str, *, stated: bool) -> str:
        text = (self.new(label) if self.chance(0.8) else "") + f":{label}" * stated
        if (keys := list(_properties(label))) and self.chance(0.12):
            key = self.rng.choice(keys)
            text += f" {{{key}: {self.constant(self.sample(label, key))}}}"
            self.rows /= 2
        return text

    def subquery(self, kind: str) -> str:
        scope, rows, self.last_type = dict(self.scope), self.rows, ""
        pattern = self.path(self.rng.randint(1, 2)) + self.where(0.4, depth=1)
        self.scope, self.rows = scope, rows
        return f"{kind} {{ MATCH {pattern} }}"

    # Other clauses

    def where(self, share: float, depth: int = 2) -> str:
        return f" WHERE {self.test(depth)}" if self.chance(share) else ""

    def test(self, depth: int) -> str:
        """Mostly one that some rows pass and others fail."""
        held = [
            (name, key)
            for name in self.variables(*NODES, *RELATIONSHIPS)
            for key in _properties(self.scope[name])
        ]
        if depth > 1 and self.variables(*NODES) and self.chance(0.15):
            return self.rng.choice(["", "NOT "]) + self.subquery("EXISTS")
        if not held or self.chance(0.4):
            return self.value("bool", depth)
        name, key = self.rng.choice(held)
        sign = self.rng.choice(["=", "<>", "<>", "<", "<=", ">="])
        return f"{name}.{key} {sign} {self.constant(self.sample(self.scope[name], key))}"

    def unwind(self) -> str:
        items, kind = self.rng.choice([("bag", "int"), ("ints", "int"), ("texts", "text")])
        self.grow(3)
        return f"UNWIND {self.value(items, 1)} AS {self.new(kind)}"

    def with_clause(self) -> str:
        return self.projection("WITH") + self.where(0.3)

    def projection(self, keyword: str) -> str:
        is_last, aggregates = keyword == "RETURN", self.chance(0.5)
        kept = [name for name in self.scope if self.chance(0.1 if is_last or aggregates else 0.6)]
        items = [(name, self.scope[name]) for name in kept if self.scope[name] != "bag"]
        for _ in range(self.rng.randint(0 if aggregates or items else 1, 2)):
            kind = self.rng.choice([*_SCALARS, *_SCALARS, "ints"])
            items.append((self.value(kind, self.rng.choice([0, 0, 1, 1, 2])), kind))
        if self.variables(*NODES) and self.chance(0.08):
            items.append((self.subquery("COUNT"), "int"))
        for _ in range(aggregates * self.rng.randint(1, 3)):
            kind = self.rng.choice([*list(_AGGREGATES)[: None if is_last else -1], "int"])
            items.append((self.filled(_AGGREGATES[kind], self.rng.choice([1, 1, 1, 2])), kind))
        if aggregates and (nodes := self.variables(*NODES, *RELATIONSHIPS)) and self.chance(0.3):
            items.append(
                (f"count({'DISTINCT ' * self.chance(0.7)}{self.rng.choice(nodes)})", "int")
            )
        self.scope, texts = {}, []
        for text, kind in items:
            if text in kept and text not in self.scope:
                self.scope[text] = kind
                texts.append(text)
            else:
                texts.append(f"{text} AS {self.new(kind)}")
        distinct = "DISTINCT " * (not aggregates and self.chance(0.3))
        return f"{keyword} {distinct}{', '.join(texts)}{self.page(is_last)}"

    def page(self, is_last: bool) -> str:
        keys = [f"{name}.id" for name in self.variables(*NODES)] + self.variables(*_SCALARS)
        if len(keys) < len(self.scope) or self.chance(0.5):
            return ""
        self.rng.shuffle(keys)
        text = " ORDER BY " + ", ".join(key + " DESC" * self.chance(0.4) for key in keys)
        text += f" SKIP {self.constant(self.rng.choice([1, 3, 40]))}" * self.chance(0.25)
        if not is_last or self.chance(0.5):
            most = self.rng.choice([1, 5, 30, 3000])
            text, self.rows = f"{text} LIMIT {self.constant(most)}", min(self.rows, most)
        return text

    # Values

    def value(self, kind: str, depth: int) -> str:
        if depth and self.chance(0.8):
            return self.filled(_FORMS[kind], depth)
        held = self.variables(kind) * 3 + [
            f"{name}.{key}"
            for name in self.variables(*NODES, *RELATIONSHIPS)
            for key, own in _properties(self.scope[name]).items()
            if own == kind and key not in ("settings", "notes", "source")
        ]
        if kind == "texts":
            held += [f"labels({name})" for name in self.variables(*NODES)]
        for name in self.variables("path"):
            held += [form.format(name) for form in _OF_PATHS.get(kind, ())]
        if held and self.chance(0.8):
            return self.rng.choice(held)
        return self.constant(self.rng.choice(_CONSTANTS[kind]) if self.chance(0.95) else None)

    def filled(self, forms: str, depth: int) -> str:
        form = self.rng.choice(re.split(r"\s*[;\n]\s*", forms))
        return re.sub(r"<(\w+)>", lambda blank: self.value(blank[1], depth - 1), form)

    def constant(self, value: object) -> str:
        if self.chance(0.3):
            self.parameters[name := f"p{len(self.parameters)}"] = value
            return f"${name}"
        return _literal(value)

    def sample(self, label: str, key: str) -> object:
        return self.rng.choice(self.contents.samples[label])[key]

    def variables(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.scope.items() if kind in kinds]

    def new(self, kind: str) -> str:
        self.names += 1
        self.scope[name := f"{kind[0].lower()}{self.names}"] = kind
        return name

    def grow(self, factor: float) -> None:
        self.rows *= factor
        self.most_rows = max(self.most_rows, self.rows)

    def chance(self, share: float) -> bool:
        return self.rng.random() < share


def _literal(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, int | float) and value < 0:
        return f"({value})"
    return "null" if value is None else repr(value).replace("e+", "e")
