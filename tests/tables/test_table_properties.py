"""Whatever is written is read back; whatever is broken raises an InputError and nothing else."""

import csv
import datetime
import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wavebreak.errors import InputError
from wavebreak.tables import SeriesSource, parse_band, read_series, read_table

quick = settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

ROWS = st.lists(
    st.tuples(
        st.dates(datetime.date(1990, 1, 1), datetime.date(2060, 1, 1)),
        st.sampled_from(["Köln", "Kiel, Stadt", "a;b", 'the "Hague"', "one two three four"]),
        st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
    ),
    min_size=1,
    max_size=6,
)
PIECES = [
    *'\n\n\n,,,;;\t"# -.%é\0\r',
    *["date", "g", "n", "1", "0", "07", "1.234", "1,5", "1e308", "nan", "<4", "Total", "²", "٣"],
    *["2021-03-01", "2021-03-02", "0001-01-01", "9999-12-31", "01/02/21", "2021-W53", "9" * 30],
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "header": st.sampled_from([0, 1, 9, (1, 2), ()]),
        "columns": st.sampled_from([{"date": 1}, {"n": 2, "g": "date"}]),
        "drop": st.just({"g": ""}),
        "where": st.just({"date": datetime.date(2021, 3, 1)}),
        "replace": st.just({"<4": 2, "1": "x"}),
        "date_format": st.sampled_from(["excel", "%d%d", "%"]),
        "by": st.just("g"),
        "value": st.just("n"),
        "wide": st.booleans(),
        "sum_rows": st.booleans(),
        "period": st.just("week"),
        "shift_days": st.just(40_000),
        "kind": st.sampled_from(["new", "cumulative"]),
        "gaps": st.sampled_from(["zero", "hold", "interpolate", "keep"]),
    },
)


def read_in_every_way(source):
    with suppress(InputError):
        read_series(source)
    with suppress(InputError):
        table = read_table(source)
        for column in table.columns:
            for way in (table.text, table.numbers, table.dates, table.values):
                with suppress(InputError):
                    assert len(way(column)) == len(table)


@quick
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", "]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Cases\n", "Cases, by place\n\n"]),
    footer=st.sampled_from(["", "\nSource: ours\n"]),
)
def test_what_is_written_is_read_back(read, rows, separator, marks, dates, encoding, title, footer):
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [("Date", "Place", "N")]
        + [(f"{day:{dates}}", place, f"{n:,.2f}".translate(spelling)) for day, place, n in rows]
    )
    table = read((title + text.getvalue() + footer).encode(encoding))
    columns = table.dates("date").tolist(), table.text("place"), table.numbers("n")
    assert list(zip(*columns, strict=True)) == rows


@quick
@given(
    start=st.sampled_from(["", "date,g,n\n", "date,n\n2021-03-01,"]),
    pieces=st.lists(st.sampled_from(PIECES), max_size=25),
    options=OPTIONS,
)
def test_any_text_is_read_or_refused(save, start, pieces, options):
    read_in_every_way(SeriesSource(file=save(start + "".join(pieces)), **options))


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_any_damage_is_read_or_refused(save, workbook, kind):
    frame = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=2), "g": "a", "n": 1.5})
    whole = frame.to_parquet() if kind == "parquet" else workbook(a=[["date", "n"], [1, 2]])
    for position in range(4, len(whole), len(whole) // 60):
        damaged = whole[:position] + b"\xff" + whole[position + 1 :]
        read_in_every_way(SeriesSource(file=save(damaged)))


@quick
@given(st.text("0123456789-–+<>. under", max_size=12))
def test_a_band_never_ends_before_it_starts(text):
    band = parse_band(text)
    assert band is None or 0 <= band[0] <= band[1]


@pytest.mark.parametrize("cell", ["\ud800", b"\xff", {"a": 1}, [1], 10**30, pd.NaT, 1j])
@pytest.mark.parametrize("rows", [2, 3000])
def test_any_object_in_a_frame_is_read_or_refused(cell, rows):
    frame = pd.DataFrame({"date": "2021-03-01", "n": [1.5, cell] * (rows // 2)})
    source = SeriesSource(rows=frame)
    assert len(source.checksum()) == 64
    read_in_every_way(source)


@pytest.mark.filterwarnings("error")
def test_values_that_overflow_are_refused(series):
    with pytest.raises(InputError, match="too large"):
        series("date,n\n2021-03-01,1e308\n", scale=10)
