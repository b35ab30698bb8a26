import contextlib

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import small_town

import wavebreak
from wavebreak import InputError
from wavebreak.model.expressions.parser import parse

TOKENS = [
    *(
        "age",
        "pupil",
        "age_group",
        "household",
        "symptomatic",
        "weekday",
        "date",
        "strain",
        "never",
    ),
    *("days_since_dose", "caution", "'Mon'", "'0-17'", "0", "1", "0.5", "1e308", "true", "school"),
    *("+", "-", "*", "/", "%", "**", "<", ">=", "==", "!=", "and", "or", "not", "in", "if", "else"),
    *("(", ")", ",", "min(", "exp(", "any(", "member(", "incidence("),
]
ATOMS = st.sampled_from(TOKENS[:20])
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(TOKENS[20:32]), inner).map(
            lambda p: "({} {} {})".format(*p)
        ),
        st.tuples(inner, inner, inner).map(lambda p: "({} if {} else {})".format(*p)),
        inner.map("not {}".format).map("({})".format),
        inner.map("any(household, {})".format),
    ),
    max_leaves=5,
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=9).map(" ".join))
@example("(" * 3000)
@example("-" * 3000 + "1")
@example("not " * 900 + "a")
@example("1" * 3999)
@example("a\x00b")
@example("'\ud800'")
def test_any_text_gives_a_tree_or_a_message(text):
    try:
        assert list(parse(text).walk())
    except InputError as error:
        assert error.cause
        assert error.mend


@settings(max_examples=60, derandomize=True, deadline=None)
@given(EXPRESSIONS, st.sampled_from(["policies.caution.attend", "policies.caution.multiplier"]))
def test_any_expression_runs_or_is_refused(text, key):
    model = small_town(**{key: text, "population.people": 300, "end": "2025-01-08"})
    with contextlib.suppress(InputError):
        assert np.isfinite(
            wavebreak.Simulation(model).advance().daily().query("outcome == 'infections'")["value"]
        ).all()


@pytest.mark.parametrize(
    "text",
    [
        "open('x', 'w')",
        "a.b",
        "a[0]",
        "[a for a in b]",
        "lambda: 1",
        "f'{a}'",
        "(a := 1)",
        "min(*a)",
        "a is b",
        "b'x'",
    ],
)
def test_nothing_but_the_listed_forms_is_read(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ({"steps": {"2025-01-01": 0, "2025-01-08": "1 / 2"}}, [0, 0, 0.5, 0.5, 0.5]),
        ({"ramp": {"2025-01-07": 0, "2025-01-09": 1}}, [0, 0, 0.5, 1, 1]),
        ("0.5 if weekday in ('Tue', 'Fri') else date >= '2025-01-09'", [0, 0.5, 0, 1, 0.5]),
        (
            {"rows": [{"date": "2025-01-07", "v": 50}], "unit": "percent", "beyond": "zero"},
            [0, 0.5, 0, 0, 0],
        ),
        ({"periods": [{"start": "2025-01-07", "end": "2025-01-08"}]}, [0, 1, 1, 0, 0]),
        ({"by": "day_of_month", "values": {"1-7": 1}, "otherwise": 0.5}, [1, 1, 0.5, 0.5, 0.5]),
        ({"holidays": "DE", "category": "public", "subdivisions": {"all": "BY"}}, [1, 0, 0, 0, 0]),
    ],
)
def test_each_form_of_schedule_has_its_values(schedule, expected):
    counts = {f"above_{n}": f"level > {n / 4}" for n in (1, 3)}
    model = small_town(
        **{"parameters.level": schedule, "output.counts": counts, "end": "2025-01-10"}
    )
    daily = wavebreak.Simulation(model).advance().daily().query("outcome in @counts")
    assert (daily.groupby("date")["value"].mean() / 3000).tolist() == expected
