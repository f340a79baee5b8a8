"""From a formula's terms to hypotheses: its effects, their pairwise contrasts, and cell means.

Numbers are centered and factors sum to zero, so a term is tested with all others that have the
same part within subjects.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.linear import Hypothesis
from cohgraph.science.statistics.permutation import Design
from cohgraph.selection.cells import described
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.variables import Variables
from cohgraph_queries.models.variance_sets import categories, sets_by, variance_sets
from cohgraph_queries.settings import ModelSettings

_LEAST_FOR_FLIPS = 8  # subjects; the signs of fewer allow hardly a p under 0.05


@dataclass(frozen=True, eq=False)
class Terms:
    terms: Sequence[Term]
    variables: Variables
    settings: ModelSettings

    def __post_init__(self) -> None:
        self._require_estimable()

    def named(self, name: str) -> Term:
        return next(term for term in self.terms if ":".join(term) == name)

    @property
    def sides(self) -> Sequence[str]:
        """The two levels, if the whole model is one factor that has two; else empty."""
        name, *others = self.terms[0]
        if others or self.terms[1:] or self.variables.is_number(name):
            return ()
        return levels if len(levels := self.variables.levels(name)) == 2 else ()

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """By the terms' names."""
        return {":".join(term): self.effect(term) for term in self.terms}

    def effect(self, term: Term) -> Effect:
        """A single one is the first level minus the second, or a slope; or a product of such."""
        if sides := self._two_sides():
            return Effect.of_sides(sides)
        between = self._between(term)
        tested = [np.full(self._columns(t).shape[1], t == between) for t in self._crossed(term)]
        contrasts = [
            self._differences(len(levels))
            if name in term or self._is_change(name)
            else np.full((len(levels), 1), 1 / len(levels))
            for name, levels in self.variables.within.items()
        ]
        rows = np.eye(sum(map(len, tested)))[np.concatenate(tested)]
        return self._adjusted(term, self._effect(term, rows, _crossing(contrasts)))

    def means(self, term: Term) -> Iterator[tuple[dict[str, str], Effect]]:
        """For each cell of the term's factors: its mean, or if the term has a number, its slope."""
        factors = [name for name in term if not self.variables.is_number(name)]
        for levels in product(*map(self.variables.levels, factors)):
            cell = dict(zip(factors, levels, strict=True))
            yield cell, self._effect(term, self._row(term, cell), self._weights(cell))

    def pairs(self, term: Term) -> Iterator[tuple[str, str, Effect]]:
        """For a factor of three or more levels: each level minus each later one."""
        name = term[0]
        if term[1:] or self.variables.is_number(name) or len(self.variables.levels(name)) < 3:
            return
        for first, second in combinations(self.variables.levels(name), 2):
            rows = self._row(term, {name: first})
            weights = self._weights({name: first})
            if name in self.variables.within:
                weights = weights - self._weights({name: second})
            else:
                rows = rows - self._row(term, {name: second})
            yield first, second, self._adjusted(term, self._effect(term, rows, weights))

    def meaning(self, term: Term) -> str:
        """What the estimate of a single effect is."""
        parts = [
            f"per unit of {self.variables.unit(name)}"
            if self.variables.is_number(name)
            else " minus ".join(self.variables.levels(name))
            for name in term
        ]
        return parts[0] if len(parts) == 1 else " x ".join(f"({part})" for part in parts)

    def direction(self, term: Term, sign: int) -> str:
        """What a single effect of this sign says of a measure."""
        name, side = term[0], int(sign < 0)
        power = self.variables.powers.get(name)
        if term[1:] or (power and power.exponent > 2):
            return f"has a {('positive', 'negative')[side]} {':'.join(term)}"
        if power:
            return f"curves {('upward', 'downward')[side]} with {power.base}"
        if self.variables.is_number(name):
            return f"{('rises', 'falls')[side]} with {name}"
        return f"higher in {self.variables.levels(name)[side]}"

    def adjusted(self, term: Term) -> list[str]:
        """The other between variables that are in the term's test."""
        used = {name for own in self._crossed(term) for name in own}
        return [name for name in self.variables.between.columns if name in used - set(term)]

    def unadjusted(self, term: Term) -> list[str]:
        """The between variables that are not."""
        taken = {*term, *self.adjusted(term)}
        return [name for name in self.variables.between.columns if name not in taken]

    def lacking(self, term: Term) -> list[str]:
        """The terms between subjects that are not in the term's test."""
        return [":".join(own) for own in self._crossed(()) if own not in self._crossed(term)]

    def _effect(self, term: Term, rows: Floats, contrasts: Floats) -> Effect:
        between, settings = self.variables.between, self.settings
        design = np.hstack([self._columns(own) for own in self._crossed(term)])
        if settings.equal_variance:
            alike = sets_by(between, [])
            hypothesis = Hypothesis(design, rows, alike, alike)
        else:
            # The term weighs alike the levels of each factor that it is crossed with.
            own = {name for t in self.terms if set(term) <= set(t) for name in t}
            score = self._score(term)
            blocks = sets_by(between, [name for name in categories(between) if name not in term])
            hypothesis = Hypothesis(design, rows, variance_sets(between, own, score), blocks, score)
        signed = not settings.equal_variance
        return Effect(hypothesis, contrasts, settings.permutations, settings.seed, signed)

    def _adjusted(self, term: Term, effect: Effect) -> Effect:
        """A term within subjects is tested at no change in the numbers that vary there."""
        varying, is_within = (
            self.variables.varying,
            not self.variables.within.keys().isdisjoint(term),
        )
        return effect.beside(varying) if varying is not None and is_within else effect

    def _score(self, term: Term) -> Floats | None:
        """The number whose slope the term is."""
        between = self.variables.between
        numbers = tuple(name for name in self._between(term) if name not in categories(between))
        has_score = numbers and len(between) >= _LEAST_FOR_FLIPS
        return self._columns(numbers)[:, 0] if has_score else None

    def _two_sides(self) -> Design | None:
        if not self.sides or self.settings.equal_variance:
            return None
        (name,), count = self.terms[0], len(self.variables.between)
        design = Design(count, count, True, self.settings.permutations, self.settings.seed)
        if name in self.variables.within:
            return design
        first, second = np.bincount(sets_by(self.variables.between, [name])).tolist()
        return dataclasses.replace(design, first=first, second=second, paired=False)

    def _between(self, term: Term) -> Term:
        return tuple(name for name in self.variables.between.columns if name in term)

    def _crossed(self, term: Term) -> list[Term]:
        """The intercept, and the between terms that the formula crosses with its within part."""
        within = set(term) & self.variables.within.keys()
        crossed = (t for t in self.terms if set(t) & self.variables.within.keys() == within)
        return list(dict.fromkeys([(), *map(self._between, crossed)]))

    def _columns(self, term: Term) -> Floats:
        columns = np.ones((len(self.variables.between), 1))
        for name in term:
            values = self.variables.between[name]
            if self.variables.is_number(name):
                own = (values - values.mean()).to_numpy()[:, None]
            else:
                own = self._codes(name).loc[values].to_numpy()
            columns = (columns[:, :, None] * own[:, None]).reshape(len(own), -1)
        return columns

    def _codes(self, name: str) -> pd.DataFrame:
        """A row per level. Halved, so that the coefficient of two levels is their difference."""
        levels = list(self.variables.levels(name))
        codes = np.vstack([np.eye(len(levels) - 1), [-1] * (len(levels) - 1)])
        return pd.DataFrame(codes / 2, levels)

    def _row(self, term: Term, cell: Mapping[str, str]) -> Floats:
        """What gives a cell's mean or slope from the coefficients, with all else at its center."""
        numbers = set(filter(self.variables.is_number, term))
        parts = []
        for own in self._crossed(term):
            if numbers <= set(own) <= set(term):
                codes = (self._codes(n).loc[cell[n]].to_numpy() for n in own if n not in numbers)
                parts.append(_crossing(codes).ravel())
            else:
                parts.append(np.zeros(self._columns(own).shape[1]))
        return np.concatenate(parts)[None]

    def _weights(self, cell: Mapping[str, str]) -> Floats:
        """The mean over a subject's cells that have these levels."""
        fits = [
            all(cell.get(k, level) == level for k, level in c.items()) for c in self.variables.cells
        ]
        weights = np.array([[fit / sum(fits)] for fit in fits])
        if self.variables.of_change:
            later = self.variables.levels("session")[0]
            weights *= [[2 if one["session"] == later else -2] for one in self.variables.cells]
        return weights

    def _is_change(self, name: str) -> bool:
        return self.variables.of_change and name == "session"

    @staticmethod
    def _differences(levels: int) -> Floats:
        """Orthogonal, and each as long as the plain difference that two levels get."""
        helmert = np.triu(np.ones((levels, levels - 1))) - np.eye(
            levels, levels - 1, -1
        ) * np.arange(1, levels)
        return np.asarray(2**0.5 * helmert / np.linalg.norm(helmert, axis=0))

    def _require_estimable(self) -> None:
        between, design = self.variables.between, self._columns(())
        earlier: list[str] = []
        for term in self._crossed(())[1:]:
            name = ":".join(term)
            factors = [n for n in term if n in self.variables.factors]
            for levels in product(*map(self.variables.levels, factors)) if factors else ():
                cell = dict(zip(factors, levels, strict=True))
                count = int((between[factors] == list(levels)).all(axis=1).sum())
                if count < (1 if self.settings.equal_variance else 2):
                    what = "a cell of one subject" if count else "an empty cell"
                    raise InputError(
                        f"the term {name} has {what}: {described(cell)}. Drop the term, or leave "
                        "that level out with --where."
                    )
            design = np.hstack([design, self._columns(term)])
            if design.shape[1] >= len(design):
                raise InputError(
                    f"{len(design)} subjects are too few for a model with {name}; drop a term."
                )
            if (
                np.linalg.matrix_rank(design / np.linalg.norm(design, axis=0), 1e-7)
                < design.shape[1]
            ):
                raise InputError(
                    f"the term {name} is collinear with {' + '.join(earlier)}: it follows from "
                    "that, so their effects cannot be told apart. Drop one of them."
                )
            earlier.append(name)


def _crossing(parts: Iterable[Floats]) -> Floats:
    product: Floats = np.ones((1, 1))
    for part in parts:
        product = np.asarray(np.kron(product, part))
    return product
