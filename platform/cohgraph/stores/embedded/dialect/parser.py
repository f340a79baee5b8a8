"""Reading Neo4j's Cypher, as far as the embedded engine can be made to answer it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import pairwise

from cohgraph.stores.embedded.dialect import limits, refusals
from cohgraph.stores.embedded.dialect.cursor import Cursor
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.syntax import (
    Call,
    Case,
    Clause,
    Element,
    Expression,
    HasLabels,
    Labels,
    ListOf,
    Literal,
    Loop,
    MapOf,
    Match,
    Parameter,
    Path,
    Projection,
    Property,
    Query,
    Reduce,
    Subquery,
    Unwind,
    Variable,
)

_LOGIC = ("OR", "XOR", "AND")  # from the loosest to the tightest, as is the next
_ARITHMETIC = (("+", "-", "| |"), ("*", "/", "%"), ("^",))
_COMPARISONS = ("< >", "< =", "> =", "=", "<", ">")
_PREDICATES = ("= ~", "STARTS WITH", "ENDS WITH", "CONTAINS", "IN")
_CONSTANTS = {
    "TRUE": True,
    "FALSE": False,
    "NULL": None,
    "NAN": float("nan"),
    "INF": float("inf"),
    "INFINITY": float("inf"),
}
_SEARCHES = {"SHORTESTPATH (": "SHORTEST", "ALLSHORTESTPATHS (": "ALL SHORTEST"}
_NULL = Literal(None)


@lru_cache(maxsize=256)
def parse(statement: str) -> Query:
    query = _Clauses(statement).query()
    limits.require_modest_tree(query)
    return query


def _call(name: str, *arguments: Expression) -> Call:
    return Call(name, arguments)


class _Expressions(Cursor):
    """Expressions, and the patterns that they hold and that hold them."""

    def expression(self, level: int = 0) -> Expression:
        if level == len(_LOGIC):
            return self._negation()
        left = self.expression(level + 1)
        while self.takes(_LOGIC[level]):
            left = _call(_LOGIC[level], left, self.expression(level + 1))
        return left

    def after(self, keyword: str) -> Expression | None:
        return self.expression() if self.takes(keyword) else None

    def match(self, *, optional: bool = False) -> Match:
        return Match(self.several(self._path), self.after("WHERE"), optional)

    def _negation(self) -> Expression:
        if self.takes("NOT"):
            with self.deeper():
                return _call("NOT", self._negation())
        signs, operands = [], [self._predicate(self._arithmetic())]
        while sign := self.takes(*_COMPARISONS):
            signs.append(sign.replace(" ", ""))
            operands.append(self._predicate(self._arithmetic()))
        chain = [Call(sign, pair) for sign, pair in zip(signs, pairwise(operands), strict=True)]
        return reduce(partial(_call, "AND"), chain) if chain else operands[0]

    def _predicate(self, left: Expression) -> Expression:
        if test := self.takes("IS NULL", "IS NOT NULL"):
            return _call(test, left)
        if test := self.takes(*_PREDICATES):
            return _call(test.replace("= ~", "=~"), left, self._arithmetic())
        return left

    def _arithmetic(self, level: int = 0) -> Expression:
        if level == len(_ARITHMETIC):
            with self.deeper():
                sign, operand = self.takes("-", "+"), self._postfix()
            if sign == "-" and isinstance(operand, Literal) and operand.kind in (int, float):
                return Literal(-operand.value)  # type: ignore[operator]
            return _call("negate", operand) if sign == "-" else operand
        left = self._arithmetic(level + 1)
        while sign := self.takes(*_ARITHMETIC[level]):
            left = _call(sign.replace("| |", "+"), left, self._arithmetic(level + 1))
        return left

    def _postfix(self) -> Expression:
        owner = self._atom()
        while True:
            if self.sees(".") and self.sees_name(1):
                self.next()
                owner = Property(owner, self.name())
            elif self.takes("["):
                owner = self._position(owner)
            elif self.takes(":"):
                owner = HasLabels(owner, self._labels())
            else:
                return owner

    def _position(self, owner: Expression) -> Expression:
        first = Literal(0) if self.sees(". .") else self.expression()
        bounds, is_slice = [first], self.takes(". .")
        if is_slice and not self.sees("]"):
            bounds.append(self.expression())
        self.expect("]")
        return _call("[..]" if is_slice else "[]", owner, *bounds)

    def _atom(self) -> Expression:
        word = self.word()
        if word[:1] in ("'", '"'):
            return Literal(self.text())
        if word[:1].isdecimal():
            return Literal(self._whole_number() if word.isdecimal() else float(self.next()))
        if word == "." and self.word(1)[:1].isdecimal() and "." not in self.word(1):
            return Literal(float(self.next() + self.next()))
        if word in _CONSTANTS:
            return Literal(_CONSTANTS[self.next().upper()])
        if self.takes("$"):
            return Parameter(self.next() if self.word().isdecimal() else self.name())
        if self.takes("{"):
            return MapOf(self.several(self._entry, "}"))
        if self.takes("["):
            return self._list()
        if self.takes("CASE"):
            return self._case()
        if kind := self.takes("EXISTS {", "COUNT {"):
            return self._subquery(kind.split()[0])
        if self._sees_pattern():
            return Subquery("EXISTS", Match((self._path(),), None))
        if self.takes("("):
            return self._closed(self.expression(), ")")
        name = self.name()
        if self.sees(".") and self.sees("(", 2):
            return self._in_namespace(name)
        if self.takes("("):
            return self._function(name.lower())
        return self._map_projection(Variable(name)) if self.takes("{") else Variable(name)

    def _whole_number(self) -> int:
        """Python refuses to read thousands of digits."""
        return int(self.next()) if len(self.word()) < 20 else self.fail()

    def _in_namespace(self, namespace: str) -> Expression:
        """`duration.inDays(a, b).days` is one call; see `dates`."""
        _, function, _ = self.next(), self.name(), self.next()
        name, arguments = f"{namespace}.{function}".lower(), self.several(self.expression, ")")
        return Call(f"{name}.{self.name()}" if self.takes(".") else name, arguments)

    def _closed(self, expression: Expression, closer: str) -> Expression:
        self.expect(closer)
        return expression

    def _entry(self) -> tuple[str, Expression]:
        key = self.name()
        self.expect(":")
        return key, self.expression()

    def _map_projection(self, owner: Variable) -> Expression:
        def entry() -> tuple[str, Expression]:
            if self.sees(":", 1):
                return self._entry()
            is_property, key = self.takes("."), self.name()
            return key, Property(owner, key) if is_property else Variable(key)

        if self.takes(". * }"):
            return _call("properties", owner)
        return Case(((_call("IS NOT NULL", owner), MapOf(self.several(entry, "}"))),), _NULL)

    def _list(self) -> Expression:
        if self.sees_name() and self.sees("IN", 1):
            return self._loop("list", "]")
        if self._sees_pattern():
            match = self.match()
            self.expect("|")
            return self._closed(_call("[|]", Subquery("COUNT", match), self.expression()), "]")
        return ListOf(self.several(self.expression, "]"))

    def _loop(self, kind: str, closer: str) -> Expression:
        variable = self.name()
        self.expect("IN")
        loop = Loop(kind, variable, self.expression(), self.after("WHERE"), self.after("|"))
        return self._closed(loop, closer)

    def _case(self) -> Expression:
        subject = None if self.sees("WHEN") else self.expression()

        def condition() -> Expression:
            if subject is None:
                return self.expression()
            if (tested := self._predicate(subject)) is not subject:
                return tested
            sign = self.takes(*_COMPARISONS).replace(" ", "") or "="
            return _call(sign, subject, self.expression())

        branches = []
        while self.takes("WHEN"):
            when = reduce(partial(_call, "OR"), self.several(condition))
            self.expect("THEN")
            branches.append((when, self.expression()))
        if not branches:
            self.fail()
        return self._closed(Case(tuple(branches), self.after("ELSE") or _NULL), "END")

    def _subquery(self, kind: str) -> Expression:
        self.takes("MATCH")
        match = self.match()
        if self.takes("RETURN") and not self.takes("*"):  # which changes nothing, if it is plain
            returned = self.several(self.expression)
            if not all(isinstance(one, Variable | Property | Literal) for one in returned):
                self.fail()
        return self._closed(Subquery(kind, match), "}")

    def _function(self, name: str) -> Expression:
        if name in ("all", "any", "none", "single"):
            return self._loop(name, ")")
        if name == "reduce":
            total, _, start = self.name(), self.expect("="), self.expression()
            _, variable, _ = self.expect(","), self.name(), self.expect("IN")
            over, _, step = self.expression(), self.expect("|"), self.expression()
            return self._closed(Reduce(total, start, variable, over, step), ")")
        if name == "cast":
            raise UntranslatableError(refusals.FOR_FUNCTIONS[name])
        if name == "count" and self.takes("* )"):
            return _call("count")
        distinct = bool(self.takes("DISTINCT"))
        match name, arguments := self.several(self.expression, ")"):
            case "exists", (Subquery() as subquery,):
                return subquery
            case "tointegerlist" | "tofloatlist" | "tostringlist" | "tobooleanlist", (items,):
                return Loop("list", "x", items, None, _call(name[:-4], Variable("x")))
            case "haversin", (angle,):
                return _call("/", _call("-", Literal(1), _call("cos", angle)), Literal(2))
            case "size", (Call("[|]", (subquery, _)),):
                return subquery
        return Call(name, arguments, distinct)

    def _sees_pattern(self) -> bool:
        """Whether a node stands here, and then a relationship."""
        if not self.sees("("):
            return False
        depth, ahead = 1, 1
        while depth and self.word(ahead):
            depth += {"(": 1, ")": -1}.get(self.word(ahead), 0)
            ahead += 1
        ahead += self.sees("<", ahead)
        return any(self.sees(words, ahead) for words in ("- [", "- - (", "- - >", "- - {"))

    def _path(self) -> Path:
        variable = None
        if self.sees("=", 1):
            variable, _ = self.name(), self.next()
        search = self.takes(*_SEARCHES)
        elements = [self._node()]
        while any(map(self.sees, ("- [", "- -", "< - [", "< - -"))):
            elements += [self._relationship(), self._node()]
        if search:
            self.expect(")")
        return Path(tuple(elements), variable, _SEARCHES.get(search, ""))

    def _node(self) -> Element:
        self.expect("(")
        return self._element(")")

    def _relationship(self) -> Element:
        back = self.expect("< -", "-") != "-"
        element = self._element("]") if self.takes("[") else Element(None, None, None, None)
        forth = self.expect("- >", "-") != "-"
        arrow = "" if back == forth else "<" if back else ">"
        hops = element.hops
        if sign := self.takes("*", "+"):
            hops = (int(sign == "+"), None)
        elif self.takes("{"):
            hops, _ = self._bounds(",", 0), self.expect("}")
        return replace(element, arrow=arrow, hops=hops)

    def _element(self, closer: str) -> Element:
        variable = self.name() if self.sees_name() and not self.sees("WHERE") else None
        labels = self._labels() if self.takes(":") else None
        hops = self._bounds(". .", 1) if closer == "]" and self.takes("*") else None
        properties = MapOf(self.several(self._entry, "}")) if self.takes("{") else None
        where, _ = self.after("WHERE"), self.expect(closer)
        return Element(variable, labels, properties, where, hops=hops)

    def _bounds(self, separator: str, least: int) -> tuple[int, int | None]:
        first = self._whole_number() if self.word().isdecimal() else None
        last = first
        if self.takes(separator):
            last = self._whole_number() if self.word().isdecimal() else None
        return least if first is None else first, last

    def _labels(self) -> Labels:
        def single() -> Labels:
            with self.deeper():
                if sign := self.takes("!", "%"):
                    return Labels(sign, (single(),) if sign == "!" else ())
                if not self.takes("("):
                    return Labels("", name=self.name())
                inner, _ = self._labels(), self.expect(")")
                return inner

        def joined(part: Callable[[], Labels], *signs: str) -> Labels:
            left = part()
            while not self._ends_labels() and (sign := self.takes(*signs)):
                left = Labels(sign[0], (left, part()))
            return left

        return joined(partial(joined, single, "&", ":"), "| :", "|")

    def _ends_labels(self) -> bool:
        """As the bar does in `[n IN nodes WHERE n:FU | n.size]`."""
        return self.sees("|") and self.word(2) in (".", "(")


class _Clauses(_Expressions):
    def query(self) -> Query:
        parts, unions = [self._part()], set()
        while union := self.takes("UNION ALL", "UNION DISTINCT", "UNION"):
            unions.add(union.removesuffix(" DISTINCT"))
            parts.append(self._part())
        while self.takes(";"):
            pass
        if self.word() or len(unions) > 1:
            self.fail()
        return Query(tuple(parts), "".join(unions))

    def _part(self) -> tuple[Clause, ...]:
        clauses: list[Clause] = []
        while True:
            if self.sees("CALL"):
                raise UntranslatableError(refusals.CALL)
            keyword = self.expect("MATCH", "OPTIONAL MATCH", "UNWIND", "WITH", "RETURN")
            if keyword == "UNWIND":
                over, _ = self.expression(), self.expect("AS")
                clauses.append(Unwind(over, self.name()))
            elif keyword.endswith("MATCH"):
                clauses.append(self.match(optional=keyword != "MATCH"))
            else:
                clauses.append(self._projection(keyword))
            if keyword == "RETURN":
                return tuple(clauses)

    def _projection(self, keyword: str) -> Projection:
        distinct, keeps_all = bool(self.takes("DISTINCT")), bool(self.takes("*"))
        return Projection(
            keeps_all,
            items=self.several(self._item) if not keeps_all or self.takes(",") else (),
            distinct=distinct,
            order=self.several(self._sort_key) if self.takes("ORDER BY") else (),
            skip=self.after("SKIP") or self.after("OFFSET"),
            limit=self.after("LIMIT"),
            where=self.after("WHERE") if keyword == "WITH" else None,
        )

    def _item(self) -> tuple[str, Expression]:
        start, expression = self.place, self.expression()
        written = expression.name if isinstance(expression, Variable) else self.written_since(start)
        return self.name() if self.takes("AS") else written, expression

    def _sort_key(self) -> tuple[Expression, bool]:
        key = self.expression()
        return key, self.takes("ASC", "ASCENDING", "DESC", "DESCENDING").startswith("DESC")
