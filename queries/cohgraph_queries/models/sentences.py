"""A model's answer: each verdict, then a line for each finding. Only those get a direction."""

from collections.abc import Sequence
from itertools import zip_longest

from cohgraph.science.measures import MEASURES
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.words.lists import counted, listing
from cohgraph_queries.models.balance import FACTS
from cohgraph_queries.models.findings import CHECKS, Checked, Finding, Verdict, leading
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.rhythms import OUTCOMES

_FINDINGS = 3  # lines for a term, unless it has more bands and directions
_MOST_FINDINGS = 6
_MOST_NULL = 3  # terms without an effect that get a sentence each


def summary(model: Model) -> tuple[str, ...]:
    """A paragraph for each term, those with an effect first; then one on the balance."""
    found = sorted((one for one in model.verdicts if one.p < LEVEL), key=lambda one: one.p)
    null = [one for one in model.verdicts if one not in found]
    closing = [_no_effect(model, one) for one in null]
    if len(null) > _MOST_NULL:
        closing = [f"No effect was shown for {_with_p(null)}; the table has their intervals."]
    closers = _varying(model), _balance(model)
    return (*(_effect(model, one) for one in found), *closing, *filter(None, closers))


def _effect(model: Model, verdict: Verdict) -> str:
    leads = _by_turns(leading(verdict.findings))
    others = [one for one in verdict.findings if one not in leads]
    told = leads[:_MOST_FINDINGS] + others[: max(0, _FINDINGS - len(leads))]
    told.sort(key=lambda one: (one not in leads, one.sign != leads[0].sign))
    term = model.terms.named(verdict.term)
    checks = {one.finding: one.checks for one in model.robustness if one.term == verdict.term}
    lines = [f"{_capital(_claim(model, term, one))}.{_fared(checks.get(one, ()))}" for one in told]
    if untold := dict.fromkeys(one.band for one in leads if one not in told):
        lines.append(f"The table has further effects in {listing(untold)}.")
    outcome = model.terms.variables.outcome
    what = f"{_capital(_measure(model, outcome))} depends" if outcome else "The networks depend"
    return "\n  ".join([f"{what} on {_with_p([verdict])}.", *lines])


def _fared(checks: Sequence[Checked]) -> str:
    """The sentences that follow a finding; none if no check ran."""
    ran = [one for one in checks if one.holds is not None]
    lost = [one for one in ran if not one.holds]
    if len(ran) < 2:
        return "".join(f" {'Holds' if x.holds else 'Does not hold'} {_words(x)}." for x in ran)
    if not lost:
        return f" Holds in all {len(ran)} checks."
    causes = {one.check: one.cause for one in lost if one.cause}
    told = f" Holds in {len(ran) - len(lost)} of {len(ran)} checks"
    if others := [_words(one) for one in lost if one.check not in causes]:
        told += f"; not {_series(others, 'or')}"
    if "electrode" in causes:
        told += f". It rests on one electrode, {causes['electrode']}"
    if "technique" in causes:
        told += f". It cannot be told apart from {causes['technique']}"
    return f"{told}."


def _words(checked: Checked) -> str:
    remarks = ["coarse here"] if checked.check == "laplacian" and checked.note else []
    remarks += ["it reverses"] if checked.reverses else []
    return CHECKS[checked.check] + (f" ({'; '.join(remarks)})" if remarks else "")


def _varying(model: Model) -> str:
    variables = model.terms.variables
    if variables.varying is None or not variables.within.keys() - {"timestep"}:
        return ""
    numbers = _series(
        [name for name in variables.between.columns if name.endswith((*OUTCOMES,))], "and"
    )
    return (
        f"Within subjects, an effect is that at no change in {numbers}. As a term, that compares "
        "the subjects' means."
    )


def _balance(model: Model) -> str:
    """Nothing is known of how a ready-made matrix was acquired."""
    parts = []
    for term, rows in model.balance[model.balance["unbalanced"]].groupby("term", sort=False):
        meaning = model.meanings.get(str(term))
        facts = [
            FACTS[name][0] + (f" ({estimate:+.3g} {unit})" if meaning else "")
            for name, estimate, unit in rows[["variable", "estimate", "unit"]].to_numpy()
        ]
        whose = _title(str(term)) + (f" ({meaning})" if meaning else "")
        parts.append(f"for {whose}, {_series(facts, 'and')}")
    if parts:
        return f"Unbalanced: {'; '.join(parts)}."
    count = model.balance["variable"].nunique()
    return f"No imbalance was shown in the {count} known facts of acquisition." if count else ""


def _series(parts: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _by_turns(findings: Sequence[Finding]) -> list[Finding]:
    """Each direction in turn, so that none is lost if only the first few are told."""
    signs = dict.fromkeys(one.sign for one in findings)
    turns = zip_longest(*([one for one in findings if one.sign == sign] for sign in signs))
    return [one for turn in turns for one in turn if one]


def _claim(model: Model, term: Term, finding: Finding) -> str:
    what = f"{_measure(model, finding.metric)} {_when(finding)}"
    test = f"corrected p = {finding.p_corrected:.2g}"
    if finding.n and finding.n < len(model.terms.variables.between):
        test += f", in the {finding.n} subjects who have it"
    if (icc := model.unreliable.get((finding.metric, finding.band))) is not None:
        test += f"; this measure's reliability is poor here, with an ICC of {icc:z.2f}"
    if finding.family == "maps":
        return f"whole FU maps {_when(finding)} show it ({test})"
    if finding.size:
        things = counted(finding.size, model.layout.noun if finding.family == "scalp" else "pair")
        what = f"in a cluster of {things}, {what}"
    if not finding.sign or finding.estimate is None:
        return f"{what} {_pattern(model, term, finding)} ({test})"
    if finding.ci_low is not None and finding.ci_high is not None:
        turn = 1 if term[1:] else finding.sign  # an interaction keeps its sign
        low, high = sorted([turn * finding.ci_low, turn * finding.ci_high])
        doubt = ", which assumes normal values" * (low < 0 < high)
        test = f"95% interval {low:.3g} to {high:.3g}{doubt}; {test}"
    if term[1:]:
        return f"{_interaction(model, term, finding, what)} ({test})"
    (first,) = term
    size = f"by {abs(finding.estimate):.3g}"
    if model.terms.variables.is_number(first):
        size += f" {model.terms.meaning((first,))}"
    size += " on average" * bool(finding.size)
    return f"{what} {_direction(model, first, finding.sign)}, {size} ({test})"


def _interaction(model: Model, term: Term, finding: Finding, what: str) -> str:
    """Where it can be, as one variable's effect at each level of the other."""
    variables, size = model.terms.variables, f"{finding.estimate:.3g}"
    factor, other, *more = sorted(term, key=variables.is_number)
    if more or finding.size or variables.is_number(factor):
        average = " on average" * bool(finding.size)
        return f"{what} shows it, as {model.terms.meaning(term)} is {size}{average}"
    cells = model.means_of(vars(finding) | {"term": ":".join(term)})["estimate"].to_numpy()
    first, second = cells if variables.is_number(other) else cells[::2] - cells[1::2]
    a, b = variables.levels(factor)
    return (
        f"the effect on {what} ({model.terms.meaning((other,))}) is {first:.3g} in {factor} {a} "
        f"and {second:.3g} in {b}, a difference of {size}"
    )


def _direction(model: Model, name: str, sign: int) -> str:
    variables = model.terms.variables
    if not variables.is_number(name):
        higher, lower = variables.levels(name)[::sign]
        return f"is higher in {name} {higher} than in {lower}"
    is_curved = any(power.base == name for power in variables.powers.values())
    return model.terms.direction((name,), sign) + f" at the mean {name}" * is_curved


def _pattern(model: Model, term: Term, finding: Finding) -> str:
    """What the means or slopes show, of an effect that has no one direction."""
    variables = model.terms.variables
    shape = [len(variables.levels(name)) for name in term if not variables.is_number(name)]
    if finding.size or len(term) - len(shape) > 1:
        return f"depends on {_title(':'.join(term))}"
    means = model.means_of(vars(finding) | {"term": ":".join(term)})
    excess = means["estimate"].to_numpy().reshape(shape)
    for axis in range(len(shape)):
        excess = excess - excess.mean(axis=axis, keepdims=True)
    high, low = (
        "{cell} ({kind} {estimate:.3g})".format(**means.iloc[at])
        for at in (excess.argmax(), excess.argmin())
    )
    others = model.terms.unadjusted(term)
    unadjusted = f", not adjusted for {' or '.join(others)}" * bool(others)
    if shape[1:]:
        return f"stands out most upward in {high} and downward in {low}{unadjusted}"
    has = "has its highest slope" if len(term) > 1 else "is highest"
    return f"{has} in {high} and lowest in {low}{unadjusted}"


def _no_effect(model: Model, verdict: Verdict) -> str:
    if (least := model.terms.effects[verdict.term].least_p) >= LEVEL:
        return (
            f"There is no verdict on {_title(verdict.term)}: with so few subjects or permutations, "
            f"no p can fall below {least:.2g}. The table has its estimates."
        )
    opening = f"No effect was shown for {_with_p([verdict])}"
    if not (limit := verdict.limit):
        return f"{opening}, which is no proof that there is none."
    where = f"{_measure(model, limit.test.metric)} {_when(limit.test)}"
    interval = f"{limit.ci_low:.3g} to {limit.ci_high:.3g}"
    if limit.in_sd is None:
        size = f"may still explain up to {limit.ci_high:.0%} of the variance in {where}"
        return f"{opening}, but it {size} (the upper limit of partial eta squared)."
    numbers = list(filter(model.terms.variables.is_number, model.terms.named(verdict.term)))
    size = f"{limit.in_sd:.2g} SD" + f" per SD of {' and of '.join(numbers)}" * bool(numbers)
    meaning = f"{verdict.term} " * str(limit.meaning)[0].isdigit() + str(limit.meaning)
    uncorrected = ", not corrected" * (limit.ci_low * limit.ci_high > 0)
    return (
        f"{opening}, but one of up to {size} in {where} is not ruled out "
        f"(95% interval {interval}, {meaning}{uncorrected})."
    )


def _with_p(verdicts: Sequence[Verdict]) -> str:
    return ", ".join(f"{_title(one.term)} (p = {one.p:.2g})" for one in verdicts)


def _title(term: str) -> str:
    return f"the interaction {term}" if ":" in term else term


def _measure(model: Model, metric: str) -> str:
    """Its name in the middle of a sentence."""
    title = model.titles.get(metric, "")
    name = {
        "fu_count": "the number of major FUs",
        "scalp": "FU size",
        "leaf_fraction": "the leaf fraction",
        "connections": MEASURES[model.settings.measure].label,
    }.get(metric, title[:1].lower() + title[1:])
    return f"the change ({change}) in {name}" if (change := model.terms.variables.change) else name


def _when(test: Finding) -> str:
    is_whole = not test.timestep or test.metric == LIFESPAN
    if test.metric == "alpha_peak":
        return "of the whole recording"
    return f"in {test.band}" + ("" if is_whole else f" at timestep {test.timestep}")


def _capital(text: str) -> str:
    """Not of a name such as wPLI."""
    return text[0].upper() + text[1:] if text[1].islower() or text[1] == " " else text
