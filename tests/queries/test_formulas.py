"""The terms that are fitted are those that were typed."""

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


@given(
    st.lists(st.sampled_from([*"+-*:^/()[]{}`~|., 012'", "age", "sex", "C(", "%in%"]), max_size=9)
)
def test_any_text_gives_terms_or_a_message(pieces):
    try:
        assert terms("".join(pieces))
    except InputError as error:
        assert str(error).endswith((".", "?"))  # noqa: PT017
