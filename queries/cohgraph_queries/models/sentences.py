"""A model's answer, in at most five sentences. Only what is significant gets a direction."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from cohgraph.science.measures import MEASURES
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.words.lists import counted, listing
from cohgraph_queries.models.findings import CHECKS, Checked, Finding, Robustness, Verdict, leading
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.result import Model

_SENTENCES = 5
_CLAIMS = 3  # in one sentence; and of one term, unless it has more bands and directions


def summary(model: Model) -> tuple[str, ...]:
    """A paragraph for each term, those with an effect first. Too many terms share sentences."""
    found = sorted((one for one in model.verdicts if one.p < LEVEL), key=lambda one: one.p)
    null = [one for one in model.verdicts if one not in found]
    closing = [_no_effect(model, one) for one in null]
    if len(model.verdicts) > _SENTENCES and null:
        closing = [f"No effect was shown for {_with_p(null)}; the table has their intervals."]
    room = _SENTENCES - len(closing)
    if len(found) > room:
        closing.insert(0, f"The networks also depend on {_with_p(found[room - 1 :])}.")
        found, room = found[: room - 1], room - 1
    shares = [(room + i) // len(found) for i in reversed(range(len(found)))]
    told = (_effect(model, one, share) for one, share in zip(found, shares, strict=True))
    return (*told, *closing)


def under_checks(model: Model) -> str:
    """Which checks the leading findings hold under, and which not."""
    checked = {(one.term, one.finding): one for one in model.robustness}
    found = sorted(model.verdicts, key=lambda verdict: verdict.p)
    turns = zip_longest(
        *([checked[v.term, one] for one in _by_turns(leading(v.findings))] for v in found)
    )
    if not (leads := [one for turn in turns for one in turn if one]):
        return "There is no finding to check for robustness."
    claims = [f"{_effect_on(model, one)} {_holding(one)}" for one in leads[:_CLAIMS]]
    return f"{_capital('; '.join(claims))}."


def _effect_on(model: Model, checked: Robustness) -> str:
    finding, whose = checked.finding, f" of {_title(checked.term)}" * (len(model.verdicts) > 1)
    what = "whole FU maps" if finding.family == "maps" else _measure(model, finding.metric)
    if finding.size:
        thing = model.layout.noun if finding.family == "scalp" else "pair"
        what = f"the cluster of {counted(finding.size, thing)}"
    return f"the effect{whose} on {what} {_when(finding)}"


def _holding(checked: Robustness) -> str:
    held = [_check_words(one) for one in checked.checks if one.holds]
    lost = [_check_words(one) for one in checked.checks if one.holds is False]
    if not held:
        return f"does not hold {_series(lost, 'or')}" if lost else "could not be checked"
    return f"holds {_series(held, 'and')}" + (f", but not {_series(lost, 'or')}" if lost else "")


def _check_words(checked: Checked) -> str:
    remarks = ["coarse here"] if checked.check == "laplacian" and checked.note else []
    remarks += ["it reverses"] if checked.reverses else []
    return CHECKS[checked.check] + (f" ({'; '.join(remarks)})" if remarks else "")


def _series(parts: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _effect(model: Model, verdict: Verdict, sentences: int) -> str:
    term = model.terms.named(verdict.term)
    opening = f"The networks depend on {_with_p([verdict])}"
    room = max(1, sentences - 1)
    leads = _by_turns(leading(verdict.findings))
    others = [one for one in verdict.findings if one not in leads]
    told = leads[: _CLAIMS * room] + others[: max(0, min(room, _CLAIMS) - len(leads))]
    told.sort(key=lambda one: (one not in leads, one.sign != leads[0].sign))
    claims = [_claim(model, term, one) for one in told]
    if untold := dict.fromkeys(one.band for one in leads if one not in told):
        claims[-1] += f"; the table has further effects in {listing(untold)}"
    if sentences == 1:
        return f"{opening}: {'; '.join(claims)}."
    parts = np.array_split(np.array(claims), min(room, len(claims)))
    return " ".join([f"{opening}.", *(f"{_capital('; '.join(part))}." for part in parts)])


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
    return f"in {test.band}" + ("" if is_whole else f" at timestep {test.timestep}")


def _capital(text: str) -> str:
    """Not of a name such as wPLI."""
    return text[0].upper() + text[1:] if text[1].islower() or text[1] == " " else text
