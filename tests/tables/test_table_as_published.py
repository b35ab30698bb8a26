"""Series as offices publish them, and what is said about reading them."""

import datetime
import io
import re
import tomllib

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from wavebreak.errors import InputError
from wavebreak.notices import collected
from wavebreak.tables import SeriesSource, parse_band, read_series

GROUPS = {"age": ["0-17", "18+"]}
WEEKLY = "date,n\n2025-01-06,7\n2025-01-13,14\n2025-01-20,21\n"


def daily(*values):
    return "date,n\n" + "".join(f"2021-03-{day:02},{n}\n" for day, n in enumerate(values, 1))


def span(frame):
    return str(frame.index[0].date()), str(frame.index[-1].date())


def said(heard, kind="warning"):
    return " ".join(one.text for one in heard if one.kind == kind)


def advice(read, *arguments, **options):
    """The options that a refusal spells out."""
    with pytest.raises(InputError) as refusal:
        read(*arguments, **options)
    return [tomllib.loads(one) for one in re.findall(r"`(\w+ = [^`]+)`", refusal.value.mend)]


def test_a_series_says_what_was_understood_each_time_that_it_is_read(save):
    text = "date,sex,Cases\n2025-W02,f,700\n2025-W02,m,1400\n"
    source = SeriesSource(file=save(text), by="sex", kind="new", unit="real_people")
    for _ in range(2):
        with collected() as heard:
            frame = read_series(source)
        assert frame.sum().tolist() == [700, 1400]
        frame.iloc[:] = 0
        assert [(one.kind, one.file) for one in heard] == [("understood", "table.csv")]
        assert heard[0].text == (
            "Read the column 'Cases' as new counts by week (ISO, Monday to Sunday), in real "
            "people, from 2025-01-06 to 2025-01-12; by sex ('f', 'm'); total 2,100."
        )


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2024-02", "2024-03"], {}),
        (["2024M02", "2024M03"], {}),
        (["February 2024", "März 2024"], {}),
        (["02/2024", "03/2024"], {}),
        (["202402", "202403"], {"period": "month"}),
        (["2024-02-29", "2024-03-31"], {"period": "month"}),
    ],
)
def test_months(series, dates, options):
    for text, wide in (("date,n\n{},58\n{},93\n", False), ("land,{},{}\na,58,93\n", True)):
        frame = series(text.format(*dates), kind="new", wide=wide, **options)
        assert frame["all"].tolist() == [2] * 29 + [3] * 31
        assert (frame.attrs["period"], span(frame)) == ("month", ("2024-02-01", "2024-03-31"))


def test_dates_in_several_columns(series):
    months = series("year,month,n\n2024,2,1\n2024,Mar,2\n", date=["year", "month"])
    assert span(months) == ("2024-02-01", "2024-03-31")
    days = series("y,m,d,n\n2024,2,29,1\n2024,3,1,2\n", date=["y", "m", "d"])
    assert span(days) == ("2024-02-29", "2024-03-01")
    weeks = series("year_week,n\n2024-02,1\n2024-03,2\n", date="year_week")
    assert span(weeks) == ("2024-01-08", "2024-01-21")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,week,n\n2025,53,1\n2026,1,2\n", {"date": ["year", "week"]}),
        ("date,n\n2025W53,1\n2026W01,2\n", {}),
        ("epiweek,n\n202553,1\n202601,2\n", {"date": "epiweek"}),
    ],
)
def test_us_weeks_are_named_in_the_refusal_and_read(series, text, options):
    (mend,) = advice(series, text, **options)
    frame = series(text, **options, **mend)
    assert span(frame) == ("2025-12-28", "2026-01-10")
    assert frame.loc["2026-01-03":"2026-01-04", "all"].tolist() == [1, 2]


def test_a_heading_can_name_us_weeks(series):
    frame = series("MMWR Year,MMWR Week,n\n2026,1,2\n", date=["mmwr_year", "mmwr_week"])
    assert span(frame) == ("2026-01-04", "2026-01-10")


def test_counts_a_week_apart_are_not_silently_those_of_one_day(series):
    with collected() as heard:
        frame = series(WEEKLY, kind="new", gaps="keep")
    assert frame["all"].tolist() == [1] * 7 + [2] * 7 + [3] * 7
    assert 'period = "week"' in said(heard)
    with collected() as heard:
        assert series(WEEKLY, kind="new", gaps="zero")["all"].max() == 21
    assert 'period = "week"' in said(heard)
    with collected() as heard:
        assert series(WEEKLY, kind="new", gaps="keep", period="day")["all"].max() == 21
    assert not said(heard)


def test_the_advice_for_dates_a_month_apart_works(series):
    text = "date,n\n2025-01-01,31\n2025-02-01,56\n"
    (mend,) = advice(series, text, kind="new")
    assert series(text, kind="new", **mend)["all"].tolist() == [1] * 31 + [2] * 28


@pytest.mark.parametrize(
    ("values", "kind", "expected", "size"),
    [
        ((20, 40, 60, 58, 70), "cumulative", [20, 20, 18, 0, 12], "-2 in all"),
        ((5, 3, 1, -6, 2), "new", [3, 0, 0, 0, 2], "-6 on 2021-03-04"),
        ((-2, 1, 5), "new", [0, 0, 4], "-2 in all"),
        ((4, "", -1), "new", [3, np.nan, 0], "-1 in all"),
        ((1, -3), "new", [0, 0], "-2 finds no counts"),
    ],
)
def test_corrections_are_netted(series, values, kind, expected, size):
    with collected() as heard:
        frame = series(daily(*values), kind=kind, gaps="keep")
    np.testing.assert_array_equal(frame["all"], expected)
    assert size in said(heard)


def test_levels_may_be_negative_unless_they_are_people(series):
    assert series(daily(5, -2))["all"].tolist() == [5, -2]
    assert series(daily(5, -2), unit="real_people")["all"].tolist() == [3, 0]


def test_flags_beside_numbers(series):
    text = (
        "k\\time\t2025W99\t2025W04 \t2025W03 \t2025W02 \nT\t5\t14 p\t11 ep\t9 \nF\t1\t: c\t2\t:\n"
    )
    with collected() as heard:
        frame = series(text, wide=True, missing=":", kind="new", columns={"k": 1}, where={"k": "T"})
    assert (7 * frame["all"][::7]).round(9).tolist() == [9, 11, 14]
    assert "1 with 'p', 1 with 'ep'" in said(heard)
    assert "(W99) are left out: 5 in all" in said(heard)
    assert series(daily("3*", "1204.5 (e)", ": c"), missing=":", gaps="zero")["all"].sum() == 1207.5


def test_a_letter_that_is_no_flag_is_kept_or_refused(series, read):
    assert read("class\n5 b\n6 c\n").values("class").tolist() == ["5 b", "6 c"]
    replace, _ = advice(series, daily(1, "14 k"))
    assert replace == {"replace": {"14 k": 14}}


def test_a_long_row_does_not_hide_its_separator(read):
    rows = ["sex,unit,geo" + "".join(f"\tw{week}" for week in range(1000))]
    rows += [f"T,NR,{region}" + "\t1234 " * 1000 for region in range(45)]
    assert len(read("\n".join(rows)).columns) == 1001


def test_a_line_list_is_counted_by_row(series):
    text = "date,age,sex\n2025-01-10,30,f\n2025-01-10,45,m\n2025-01-13,8,f\n"
    assert advice(series, text)[-1] == {"count_rows": True}
    assert series(text, count_rows=True)["all"].tolist() == [2, 0, 0, 1]
    assert series(text, GROUPS, count_rows=True, by="age").sum().tolist() == [1, 2]
    weekly = series(text, count_rows=True, period="week", weeks="mmwr")
    assert span(weekly) == ("2025-01-05", "2025-01-18")
    assert weekly["all"].tolist() == [2 / 7] * 7 + [1 / 7] * 7
    with collected() as heard:
        series(text, sum_rows=True, gaps="zero")
    assert re.search("'age'.*count_rows = true", said(heard))


def test_finer_bands_of_counts_are_summed(series):
    text = "date,Y_LT5,Y5-17,Y18-64,Y_GE65\n2021-03-01,1,2,4,8\n"
    options = {"by": "age", "wide": True, "unit": "real_people"}
    with collected() as heard:
        assert series(text, GROUPS, **options).iloc[0].to_dict() == {"0-17": 3, "18+": 12}
    assert not said(heard)
    with collected() as heard:
        series(text.replace("Y5-17", "Y10-17"), GROUPS, **options)
    assert "leave out 5-9" in said(heard)
    with pytest.raises(InputError, match="overlap"):
        series(text.replace("Y5-17", "0-17"), GROUPS, **options)


@pytest.mark.parametrize(("first", "unit"), [("0-4,5-17,18+", "per_100k"), ("0-4,5-19,20+", None)])
def test_bands_that_cannot_be_summed_are_refused_with_bands_that_fit(series, first, unit):
    text, options = f"date,{first}\n2021-03-01,1,2,4\n", {"by": "age", "wide": True, "kind": "new"}
    starts = advice(series, text, GROUPS, unit=unit, **options)[0]["bands"]
    labels = [f"0-{starts[1] - 1}", f"{starts[1]}-{starts[2] - 1}", f"{starts[2]}+"]
    assert series(text, {"age": labels}, unit=unit, **options).iloc[0].tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("[0,18)", (0, 17)),
        ("(17, 64]", (18, 64)),
        ("[75,Inf)", (75, np.inf)),
        ("A05-A14", (5, 14)),
        ("A00..04", (0, 4)),
        ("AG 90+ Jahre", (90, np.inf)),
        ("age_5_9", (5, 9)),
        ("7.00000000000000000", (7, 7)),
        ("1.200000000000000000e+01", (12, 12)),
    ],
)
def test_bands_as_programs_write_them(text, band):
    assert parse_band(text) == band


@pytest.mark.parametrize("name", ["P.A. Bolzano", "d'Bolzano"])
def test_both_mends_for_an_unknown_label_work(series, name):
    text = f"date,region,n\n2025-01-05,{name},5\n2025-01-05,Trento,4\n"
    known = {"region": ["Bolzano", "Trento"]}
    rename, drop = advice(series, text, known, by="region")
    assert series(text, known, by="region", **rename).iloc[0].tolist() == [5, 4]
    with collected() as heard:
        assert series(text, known, by="region", **drop).iloc[0].tolist() == [4]
    assert "leaves out 1 of 2 rows" in said(heard)


def test_a_part_that_equals_the_others_can_be_vouched_for(series):
    parts = {"a": 4, "b": 1, "c": 1, "d": 1, "e": 1}
    text = "date,land,n\n" + "".join(f"2021-03-01,{land},{n}\n" for land, n in parts.items())
    with pytest.raises(InputError, match=r"list all parts in `where\.land`"):
        series(text, sum_rows=True)
    assert series(text, sum_rows=True, where={"land": list(parts)})["all"].tolist() == [8]


@pytest.mark.parametrize(
    ("values", "options", "size"),
    [
        ((1, "", 3), {"gaps": "interpolate"}, "1 of 3 values are missing, the first on 2021-03-02"),
        ((1, 2, "", 9, 10), {"gaps": "keep", "kind": "cumulative"}, "left out: 7."),
        ((900, 901, 903), {"kind": "cumulative"}, "starts at 900"),
        ((1, "<4", "<4"), {"replace": {"<4": 2}}, "2 of '<4' as 2"),
    ],
)
def test_what_is_filled_or_lost_is_said_with_its_size(series, values, options, size):
    with collected() as heard:
        series(daily(*values), **options)
    assert size in said(heard)


def book(rows, merged=(), epoch=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def test_a_merged_cell_holds_in_all_its_rows_but_counts_once(series):
    rows = [["Cases by group"], ["g", "date", "n"]]
    rows += [["a", datetime.date(2021, 3, day), day] for day in (1, 2, 3)]
    rows += [["b", datetime.date(2021, 3, 1), 9]]
    content = book(rows, ["A1:C1", "A3:A5"])
    assert series(content, where={"g": "a"})["all"].tolist() == [1, 2, 3]
    content = book(rows, ["A3:A5", "C4:C5"])
    assert series(content, where={"g": "a"}, kind="new", gaps="zero")["all"].tolist() == [1, 2, 0]


def test_day_numbers_count_from_the_workbooks_own_day(series):
    content = book([["date", "n"], [42794, 1]], epoch=CALENDAR_MAC_1904)
    (mend,) = advice(series, content)
    assert span(series(content, **mend)) == ("2021-03-01", "2021-03-01")
