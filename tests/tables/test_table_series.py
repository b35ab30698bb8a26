"""Series in each published form become one value per day and group."""

import numpy as np
import pandas as pd
import pytest

from wavebreak.errors import InputError

LONG = "date,state,cases\n2021-03-01,01,1\n2021-03-01,02,2\n2021-03-02,1,3\n2021-03-02,02,4\n"
STATES = {"state": ["02", "01", "03"]}
GAP = "date,n\n2021-03-04,8\n2021-03-01,2\n2021-03-02,\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG, {}),
        (LONG.replace("state", "Land"), {"columns": {"state": "land"}}),
        ("date,1,2\n2021-03-01,1,2\n2021-03-02,3,4\n", {"wide": True}),
        (",date,1,2\n0,2021-03-01,1,2\n1,2021-03-02,3,4\n", {"wide": True}),
        (
            "date,1,2,Total\n2021-03-01,1,2,3\n2021-03-02,3,4,7\n",
            {"wide": True, "value": ["1", "2"]},
        ),
        ("state,name,1.3.2021,2.3.2021\n1,a,1,3\n2,b,2,4\n", {"wide": True}),
        ("state,1.3.2021,2.3.2021\n1,1,4\n2,2,6\n", {"wide": True, "kind": "cumulative"}),
        (
            "state,1.3.2021,2.3.2021\n1,1,3\nA,1,1\nB,1,3\n",
            {"wide": True, "groups": {"a": "02", "b": "02"}},
        ),
    ],
)
def test_layouts_read_alike(series, text, options):
    expected = pd.DataFrame(
        [[2.0, 1.0], [4.0, 3.0]],
        index=pd.date_range("2021-03-01", periods=2, name="date"),
        columns=pd.Index(["02", "01"], name="state"),
    )
    pd.testing.assert_frame_equal(series(text, STATES, by="state", **options), expected)


def test_several_traits(series):
    frame = series(
        "date,sex,0-9,10+\n2021-03-01,m,1,2\n2021-03-01,f,3,4\n", by=["age", "sex"], wide=True
    )
    assert frame.columns.names == ["age", "sex"]
    assert frame["10+", "f"].tolist() == [4]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,n\n2020-12-28,7\n2021-01-04,14\n", {"period": "week"}),
        ("date,n\n2021-01-03,7\n2021-01-10,14\n", {"period": "week", "week_date": "last"}),
        ("date,n\n2020-W53,7\n2021-W01,14\n", {}),
        ("year,week,n\n2020,53,7\n2021,1,14\n", {"date": ["year", "week"]}),
    ],
)
def test_weeks(series, text, options):
    level = series(text, **options)["all"]
    assert level.index[0] == pd.Timestamp("2020-12-28")
    assert level.tolist() == [7] * 7 + [14] * 7
    assert series(text, kind="new", **options)["all"].tolist() == [1] * 7 + [2] * 7
    assert series(text, kind="cumulative", **options)["all"].tolist() == [1] * 14


@pytest.mark.parametrize(
    ("kind", "gaps", "values"),
    [
        ("level", "zero", [2, 0, 0, 8]),
        ("level", "hold", [2, 2, 2, 8]),
        ("level", "interpolate", [2, 4, 6, 8]),
        ("level", "keep", [2, np.nan, np.nan, 8]),
        ("cumulative", "zero", [2, 0, 0, 6]),
        ("cumulative", "interpolate", [2, 2, 2, 2]),
    ],
)
def test_gaps(series, kind, gaps, values):
    np.testing.assert_equal(series(GAP, kind=kind, gaps=gaps)["all"].to_numpy(), values)


def test_scale_offset_and_shift(series):
    frame = series(GAP, gaps="zero", scale=0.5, offset=1, shift_days=-1)
    assert frame["all"].tolist() == [2, 1, 1, 5]
    assert frame.index[0] == pd.Timestamp("2021-02-28")


def test_per_cent_signs_are_not_applied_twice(series):
    text = "date,n\n2021-03-01,50%\n"
    assert series(text).iloc[0, 0] == 0.5
    assert series(text, unit="percent").iloc[0, 0] == 50
    with pytest.raises(InputError, match="per cent sign"):
        series(text, scale=0.01)


def test_rows_are_added_up_on_request(series):
    assert series(LONG, value="cases", sum_rows=True)["all"].tolist() == [3, 7]


def test_a_total_is_known_by_its_size(series):
    rows = [f"2021-03-0{d},{s},{n * d}\n" for d in (1, 2, 3) for s, n in [(1, 2), (2, 5), (0, 7)]]
    text = "date,state,n\n" + "".join(rows)
    with pytest.raises(InputError, match="row 4, column 'state': '0' looks like a total"):
        series(text, value="n", sum_rows=True)
    assert series(text, value="n", sum_rows=True, drop={"state": 0})["all"].tolist() == [7, 14, 21]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, {"value": "cases"}, "row 3.*2021-03-01 is repeated: row 2"),
        (LONG, {}, "Set `value` to one of 'state', 'cases'"),
        (LONG + "2021-03-02,01,1\n", {"by": "state"}, "row 6.*repeated: row 4"),
        (LONG + "2021-03-03,01,1\n", {"by": "state"}, "row 5.*2021-03-03 for '02' is missing"),
        (LONG + "2021-03-02,17,1\n", {"by": "state", "levels": STATES}, "row 6.*'17' is not known"),
        (LONG + "2021-03-02,all,7\n", {"by": "state"}, "row 6.*total"),
        (LONG + "2021-03-02,all,7\n", {"value": "cases", "sum_rows": True}, "row 6.*total"),
        (LONG + "Total,,10\n", {"by": "state"}, "row 6.*total"),
        (LONG + "1021-03-02,01,1\n", {"by": "state"}, "row 6.*out of range"),
        (LONG, {"by": "state", "period": "week"}, "row 4.*whole number of weeks"),
        (LONG, {"by": "state", "levels": STATES, "groups": {"2": "9"}}, "`groups` gives"),
        (GAP, {}, "row 4.*2021-03-02 is missing.*`gaps`"),
        ("date,n\n2021-03-01,1\n2021-03-08,1\n", {}, "row 3.*gap.*`period = 'week'`"),
        ("date,n\n2021-03-01,9\n2021-03-02,1\n", {"kind": "cumulative"}, "row 3.*falls"),
        ("y,w,n\n2021,53,1\n", {"date": ["y", "w"]}, "row 2.*no ISO week 53"),
        ("date,a,total\n2021-03-01,1,1\n", {"by": "state", "wide": True}, "column 'total'"),
        ("date,a,b\n2021-03-01,1,1\n", {"wide": True}, "one trait in `by`"),
        ("k,28.2.2021,30.2.2021\na,1,1\n", {"wide": True}, "'30.2.2021' is not a date"),
    ],
)
def test_faults_are_named(series, text, options, message):
    with pytest.raises(InputError, match=f"(?s)table.csv.*{message}"):
        series(text, **options)
