"""Numbers, dates, keys and bands: read right, or refused with the option that settles it."""

import datetime
import math

import numpy as np
import pytest

from wavebreak.errors import InputError
from wavebreak.tables import parse_band


@pytest.fixture
def column(read):
    """A table whose column x holds these cells."""
    return lambda *cells, **options: read("k;x\n" + "".join(f"k;{c}\n" for c in cells), **options)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["0.123", "1234.567"], [0.123, 1234.567]),
        (["1 234,5", "1\u202f234", "1'234"], [1234.5, 1234, 1234]),
        (["−3", "+2", "1e3", "1,5E-1", "12,5 %"], [-3, 2, 1000, 0.15, 0.125]),
    ],
)
def test_number_spellings(column, cells, numbers):
    assert column(*cells).numbers("x").tolist() == numbers


@pytest.mark.parametrize("mark", ".,")
def test_an_ambiguous_number_needs_the_decimal_mark(column, read, mark):
    cells = ["987", f"1{mark}234"]
    with pytest.raises(InputError, match=r"(?s)row 3, column 'x'.*ambiguous.*`decimal"):
        column(*cells).numbers("x")
    assert column(*cells, decimal=mark).numbers("x")[1] == 1.234
    assert column(*cells, decimal=".,".replace(mark, "")).numbers("x")[1] == 1234
    assert read(f"x;y\n1{mark}234;0{mark}5\n").numbers("x")[0] == 1.234


@pytest.mark.parametrize(
    "cell", ["<4", "-", "1.2.3", "12 34", "0x10", "1_0", "inf", "1e999", "2,5"]
)
def test_what_is_no_number_is_named(column, cell):
    with pytest.raises(InputError, match=f"row 3, column 'x': '{cell}'"):
        column("0.5", cell).numbers("x", allow_missing=True)


def test_missing_and_replaced_cells(column):
    table = column("0,5", "<4", "x", "NA", "", missing="x", replace={"<4": 1.125})
    np.testing.assert_equal(table.numbers("x", allow_missing=True), [0.5, 1.125] + [np.nan] * 3)
    with pytest.raises(InputError, match=r"row 4.*missing"):
        table.numbers("x")


@pytest.mark.parametrize(
    "cell",
    [
        *["2021-03-15", "2021/3/15", "20210315", "2021-03-15T08:00:00Z", "2021-03-15 00:00"],
        *["15.03.2021", "15.3.21", "15/03/2021", "3/15/2021", "3/15/2021 1:00 PM", "2021-W11"],
        *["15 March 2021", "15-Mar-21", "March 15, 2021", "Mon, 15. März 2021", "15 maart 2021"],
    ],
)
def test_date_spellings(column, cell):
    assert column(cell).dates("x").tolist() == [datetime.date(2021, 3, 15)]


def test_an_ambiguous_date_needs_its_format(column, read):
    with pytest.raises(InputError, match=r"(?s)row 2.*ambiguous.*`date_format = \"%d/%m/%Y\"`"):
        column("01/02/2021").dates("x")
    with pytest.raises(InputError, match="the year may come first or last"):
        column("21/03/14", "21/03/15").dates("x")
    assert str(column("01/02/2021", date_format="%m/%d/%Y").dates("x")[0]) == "2021-01-02"
    assert str(column("01/02/2021", "13/02/2021").dates("x")[0]) == "2021-02-01"
    assert str(column("1/2/21", "1/13/21").dates("x")[0]) == "2021-01-02"
    assert str(read("start,end\n01/02/2021,13/02/2021").dates("start")[0]) == "2021-02-01"
    assert str(column("44270", date_format="excel").dates("x")[0]) == "2021-03-15"


@pytest.mark.parametrize("cell", ["2021-02-30", "03/14/2021", "44270", "2021-03", "1 ju 2021", ""])
def test_what_is_no_date_is_named(column, cell):
    with pytest.raises(InputError, match="row 3, column 'x'"):
        column("13/03/2021", cell).dates("x")


@pytest.mark.parametrize(
    ("cells", "values", "kind"),
    [
        (["1", "-2"], [1, -2], "i"),
        (["9007199254740993"], [9007199254740993], "i"),
        (["1", "2,5"], [1, 2.5], "f"),
        (["1", ""], [1, np.nan], "f"),
        (["TRUE", "false"], [True, False], "b"),
        (["01", "10"], ["01", "10"], "U"),
        (["99", "100+"], ["99", "100+"], "U"),
        (["NA", "none"], ["NA", "none"], "U"),
    ],
)
def test_values_have_the_type_of_their_column(column, cells, values, kind):
    found = column(*cells).values("x")
    np.testing.assert_equal(found, values)
    assert found.dtype.kind == kind


def test_a_withheld_number_does_not_turn_its_column_into_text(column):
    with pytest.raises(InputError, match=r"row 3.*'<4'"):
        column("5", "<4").values("x")


def test_keys_forgive_spelling_but_never_guess(column):
    known = ["01", "North Holland", "0-9", "80+"]
    table = column("1", "1.0", "north  holland", "NorthHolland", "0 – 9", "80 and over")
    assert table.match("x", known).tolist() == [0, 0, 1, 1, 2, 3]
    with pytest.raises(InputError, match=r"(?s)row 3.*Did you mean 'North Holland'"):
        column("1", "Nort Holland").match("x", known)
    with pytest.raises(InputError, match="'1' is not known"):
        column("01", "1").match("x", ["01", "001"])


def test_a_total_among_the_parts_is_named(column):
    table = column("north", "south", "Total")
    for action in (
        table.text,
        table.values,
        table.refuse_totals,
        lambda x: table.match(x, ["north", "south"]),
    ):
        with pytest.raises(InputError, match=r"(?s)row 4.*total.*`drop = { x = 'Total' }`"):
            action("x")
    assert column("total", "total").text("x").tolist() == ["total", "total"]


def test_where_drop_and_columns(read):
    text = "State,Sex,N\n01,m,1\n1,f,2\n02,F,3\n,f,4\n"
    assert read(text, where={"state": 1}).values("n").tolist() == [1, 2]
    assert read(text, where={"sex": "f"}, drop={"state": ["", "02"]}).values("n").tolist() == [2]
    table = read(text, columns={"people": "n", "region": 1}, where={"region": "2"})
    assert table.columns == ["region", "sex", "people"]
    assert table.error("No.", "", row=0, column="people").place == "row 4, column 'N'"
    with pytest.raises(InputError, match="asks for 'w', which no row has"):
        read(text, where={"sex": ["m", "w"]})


def test_missing_and_repeated_columns(read):
    table = read("cases,n,N\n1,2,3\n")
    with pytest.raises(InputError, match="Did you mean 'cases'"):
        table.numbers("case")
    with pytest.raises(InputError, match="Columns 2 and 3 are both called"):
        table.numbers("n")
    with pytest.raises(InputError, match="set `header = 2`"):
        read("a,b\nc,d\ne,f\n").text("c")


@pytest.mark.parametrize(
    ("texts", "band"),
    [
        (["0-9", "0 – 9", "00-09", "0 to 9 years", "-9", "<10", "under 10", "≤9"], (0, 9)),
        (["85+", "85 and over", ">=85", "over 84", "85 Jahre und mehr", "85-"], (85, math.inf)),
        (["5", " 5 ", "5-Jährige", "age 5", "5 bis unter 6 Jahre"], (5, 5)),
        (["", "all", "9-0", "<0", "2021-03-01", "1-2-3", "nan"], None),
    ],
)
def test_bands(texts, band):
    assert [parse_band(text) for text in texts] == [band] * len(texts)
