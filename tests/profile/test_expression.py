import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.profile.expression import MAX_CHARACTERS, MAX_DEPTH, Expression

VALUES = {"two": 2.0, "zero": 0.0, "gone": math.nan, "Body.Shake": 3.0}


def value_of(text):
    return float(Expression(text).over({name: np.array([value]) for name, value in VALUES.items()}, 1)[0])


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1 + two * 3 - 8 / 4", 5),
        ("-two ** 2 + 7 % 4", -1),
        ("abs(-two) + min(5, two, 9) + max(zero, Body.Shake)", 7),
        ("1 < two <= 2", 1),
        ("1 < two < 2", 0),
        ("not zero and (two == 3 or two != 3)", 1),
        ("two > 1 or gone > 1", 1),
        ("two < 1 and gone > 1", 0),
        ("two\n  > 1", 1),
    ],
)
def test_values(text, wanted):
    assert value_of(text) == wanted
    assert Expression(text).holds(VALUES.get) is bool(wanted)


@pytest.mark.parametrize(
    "text",
    [
        "gone > 1",
        "not gone > 1",
        "gone != 1",
        "two > 1 and gone",
        "zero or gone",
        "min(gone, 1)",
        "gone ** 0",
        "1 / zero > 1",
    ],
)
def test_a_missing_value_makes_it_unknown(text):
    assert math.isnan(value_of(text))
    assert Expression(text).holds(VALUES.get) is None


@pytest.mark.parametrize(
    "text",
    [
        "len('a')",
        "a[0]",
        "lambda: 1",
        "'x' == a",
        "a if b else c",
        "abs(1, 2)",
        "f().x",
        "a = 1",
        "",
        "a in b",
        "1e999",
        "a\0",
    ],
)
def test_nothing_else_is_in_the_language(text):
    with pytest.raises(ValueError, match=r"cannot read|not allowed"):
        Expression(text)


@pytest.mark.parametrize("text", ["-" * (MAX_DEPTH + 1) + "a", "a+" * MAX_CHARACTERS + "a"])
def test_limits(text):
    with pytest.raises(ValueError, match="at most"):
        Expression(text)


PUNCTUATION = "( ) ( ) + - * / % ** < == >= , . and or not min( abs( 0 9 1e200 ' \\"
WORDS = [*VALUES, *PUNCTUATION.split()]


@given(st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join) | st.text(max_size=30))
def test_any_text_is_refused_or_agrees_on_arrays_and_single_values(text):
    try:
        expression = Expression(text)
    except ValueError:
        return
    values = dict.fromkeys(expression.names, 1.0) | VALUES
    [value] = expression.over({name: np.array([value]) for name, value in values.items()}, 1)
    assert expression.holds(values.get) is (None if math.isnan(value) else bool(value))


OPERANDS = st.sampled_from([*VALUES, "-1", "2", "two * 1e200 * 1e200"])
OPERATORS = st.sampled_from(["and", "or", "<", "<=", ">", ">=", "==", "!=", "-", "< two <"])


def joined(inner):
    return st.builds("({}) {} ({})".format, inner, OPERATORS, inner) | inner.map("not ({})".format)


@given(st.recursive(OPERANDS, joined, max_leaves=6))
def test_where_it_is_true_false_and_has_its_signals_agree_with_the_plain_answers(text):
    expression = Expression(text)
    signals = {name: np.array([value, 2.0, math.nan]) for name, value in VALUES.items()}
    values = expression.over(signals, 3)
    assert expression.is_true(signals, 3).tolist() == (np.abs(values) > 0).tolist()
    assert expression.is_false(signals, 3).tolist() == (values == 0).tolist()
    found = [[name for name in signals if not math.isnan(signals[name][k])] for k in range(3)]
    assert expression.has_its_signals(signals, 3).tolist() == [not expression.missing(names) for names in found]


@pytest.mark.parametrize(
    ("text", "threshold"),
    [("a >= 0.7", 0.7), ("a > 1", 1), ("a < 1", None), ("b > 1", None), ("a > b", None), ("a > 1 or b", None)],
)
def test_only_a_plain_lower_bound_is_a_threshold(text, threshold):
    assert Expression(text).threshold("a") == threshold
