"""The terms that are fitted are those that were typed."""

import time
from functools import partial

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import InputError
from cohgraph.selection.conditions import column_named
from cohgraph_queries.models.formula import parse

COLUMNS = pd.DataFrame(columns=["group", "condition", "age", "sex", "hand_score"])


def terms(formula):
    return " ".join(map(":".join, parse(formula, partial(column_named, COLUMNS)).terms))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("age + age^2", "age age^2"),
        ("Age**3", "age age^2 age^3"),
        ("age^2 * sex - age^2:sex", "age age^2 sex age:sex"),
        ("group:\u2060sex + group + sex", "group sex group:sex"),
        ("age + I(age^2)", "age age^2"),
        ("age^2 - age^2 + age", "age"),
        ("group * age^2", "group age age^2 group:age group:age^2"),
        ("(group + sex + age)^2", "group sex age group:sex group:age sex:age"),
        ("condition * group - Condition:Group", "condition group"),
        ("condition * group - group:condition", "condition group"),
        ("C(sex) + age - sex", "age"),
        ("Hand-Score + C(hand-score)", "hand_score"),
        ("group*age-group:age", "group age"),
        ("~ 1 + sex + group/sex", "sex group group:sex"),
    ],
)
def test_names_are_resolved_before_the_algebra(formula, expected):
    assert terms(formula) == expected


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age-group", "takes away group, which is not among"),
        ("age - nonsense", '"nonsense"'),
        ("- nonsense", '"nonsense"'),
        ("C(sex) - sex", "no term"),
        ("", "no term"),
        ("(condition]", "cannot read"),
        ("age - 1", "no intercept"),
        ("0 + age", "no intercept"),
        ("age^0.5", "no whole number"),
        ("age * age", "a square is written"),
        ("age^2 - age", "needs age beside it"),
    ],
)
def test_a_formula_that_is_no_model_says_why(formula, message):
    with pytest.raises(InputError, match=message):
        terms(formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("*".join("abcdefghijklmn"), "over 127 terms"),
        ("*".join("abcdefgh"), "over 127 terms"),
        (f"({'+'.join('abcdefghijklmn')})^9", "over 127 terms"),
        (":".join(f"{name}^9" for name in "abcdefghijklmn"), "over 127 terms"),
        ("a" + "+a" * 999, "over 127 terms"),
        ("(" * 5000 + "a" + ")" * 5000, "over 2,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_past_the_limits_is_refused_at_once(formula, message):
    started = time.process_time()
    with pytest.raises(InputError, match=message):
        parse(formula, str)
    assert time.process_time() - started < 2


def test_a_formula_at_the_limit_is_read():
    assert len(parse("1 + " + "*".join("abcdefg"), str).terms) == 127
    assert len(parse(f"({'+'.join('abcdefghijklmn')})^2", str).terms) == 14 + 91


@given(
    st.lists(st.sampled_from([*"+-*:^/()[]{}`~|., 012'", "age", "sex", "C(", "%in%"]), max_size=9)
)
def test_any_text_gives_terms_or_a_message(pieces):
    try:
        assert terms("".join(pieces))
    except InputError as error:
        assert str(error).endswith((".", "?"))  # noqa: PT017
