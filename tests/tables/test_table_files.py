"""A file as people save it gives the same table as a clean one."""

import datetime
import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic
import pytest

from wavebreak.errors import InputError
from wavebreak.tables import SeriesSource, TableSource, read_table

CLEAN = """\
date,county,name,new_cases
2021-03-01,01001,Lübeck,1234.5
2021-03-02,01002,Liège,17
2021-03-14,09162,München,0.25
"""
GERMAN = """\
Date;County; Name ;New Cases
01.03.2021;1001;Lübeck;1.234,5
02.03.2021;1002; LIÈGE;17
14.03.21;9162;München;0,25
"""
SAVED = {
    "clean": CLEAN,
    "german": GERMAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Cases, by county\n\n" + CLEAN,
    "padded title and footer": f"Fälle;;;\nStand:;1.4.2021;;\n;;;\n{GERMAN};;;\nQuelle: RKI;;;\n",
    "footer with a comma": CLEAN + "Source: RKI, 2021\n* provisional\n",
    "long footnote": GERMAN + '_____\n"One\n\nTwo"\nEnd\n',
    "comments": "# a, b\n" + CLEAN.replace("17\n", "17\n# checked\n"),
    "empty rows": "\n" * 150 + CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "quotes and spaces": '"' + CLEAN.replace(",", '" , "').replace("\n", '"\n"')[:-1],
}


def assert_is_the_sample(table):
    assert table.columns == ["date", "county", "name", "new_cases"]
    assert table.dates("date").astype(str).tolist() == ["2021-03-01", "2021-03-02", "2021-03-14"]
    assert table.match("county", ["09162", "01001", "01002"]).tolist() == [1, 2, 0]
    assert table.match("NAME", ["Lübeck", "Liège", "München"]).tolist() == [0, 1, 2]
    assert table.numbers("New cases").tolist() == [1234.5, 17, 0.25]


@pytest.mark.parametrize("way", SAVED)
def test_text_files_read_alike(read, way):
    assert_is_the_sample(read(SAVED[way]))


def test_workbook_with_notes_a_title_and_mixed_cells(read, workbook):
    rows = [
        ["Cases"],
        [],
        ["Date", "County", "Name", "New\ncases"],
        [datetime.date(2021, 3, 1), 1001, "Lübeck", 1234.5],
        [datetime.datetime(2021, 3, 2, 12), "01002", "Liège", "17"],
        ["14.03.2021", 9162.0, "München", "0,25"],
    ]
    assert_is_the_sample(read(workbook(notes=[["Read me"], ["Thanks"]], cases=rows)))


def test_several_tables_need_a_sheet(read, workbook):
    book = workbook(first=[["a", "b"], [1, 2]], second=[["a", "b"], [1.234, 4]])
    with pytest.raises(InputError, match="Set `sheet` to one of 'first', 'second'"):
        read(book)
    with pytest.raises(InputError, match="Did you mean 'second'"):
        read(book, sheet="secnd")
    assert read(book, sheet="Second").numbers("a") == read(book, sheet=2).numbers("a") == [1.234]


def test_parquet_frames_and_rows_read_alike(read, save):
    frame = pd.read_csv(save(CLEAN), parse_dates=["date"], dtype={"name": "category"})
    assert_is_the_sample(read(frame.to_parquet()))
    for given in (frame, {"rows": frame.set_index("date")}, frame.to_dict("records")):
        source = TableSource.model_validate(given)
        assert_is_the_sample(read_table(source))
        assert_is_the_sample(read_table(TableSource.model_validate_json(source.model_dump_json())))


def test_a_large_frame_stays_in_columns():
    frame = pd.DataFrame({"age": np.arange(50_000) % 90, "job": ["a", None] * 25_000})
    source = TableSource(rows=frame)
    checksum = source.checksum()
    frame.loc[0, "age"] = 5
    assert TableSource(rows=frame).checksum() != checksum
    assert len(source.model_dump_json()) < 1000
    for copy in (pickle.loads(pickle.dumps(source)), TableSource(**source.model_dump())):
        assert copy == source
        assert read_table(copy).values("age")[:2].tolist() == [0, 1]
        assert read_table(copy).values("job")[:2].tolist() == ["a", ""]


@pytest.mark.parametrize("title", ["", "People\n"])
def test_rows_of_a_large_file_are_counted_as_in_the_file(read, title):
    table = read(title + "id,age\n\n" + '123456,"40"\n' * 30_000 + "\n7,<4\n")
    with pytest.raises(InputError, match=f"row {30_004 + bool(title)}, column 'age': '<4'"):
        table.numbers("age")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Москва", "cp1251"), ("Wrocław", "cp1250"), ("Köln", "cp850"), ("München", "mac_roman")],
)
def test_other_code_pages_are_not_guessed(read, name, encoding):
    content = f"name,people\n{name},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"(?s)row 2.*`encoding"):
        read(content)
    assert read(content, encoding=encoding).text("name").tolist() == [name]


@pytest.mark.parametrize("name", ["Größe", "Côtes-d’Armor", "A Coruña", "Fläche (km²)", "Tromsø"])
def test_western_names_need_no_encoding(read, name):
    assert read(f"name,n\n{name},1\n".encode("cp1252")).text("name").tolist() == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows of data"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3: The row has more cells"),
        ("a,b\n1,2,5\n3,4,5\n6,7,5\n", "row 2: The row has more cells"),
        ("date,b\n2021-01-01,2,5\n2021-01-02,4,5\n", "row 2: The row has more cells"),
        ('a,b\n1,"2\n3,4\n', "row 2: A quotation mark"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"\xd0\xcf\x11\xe0 old", "old xls"),
        (b"PK\x03\x04 cut", "damaged"),
        (b"PAR1 cut", "damaged"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    ],
)
def test_broken_files_are_named(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


def test_a_last_row_with_empty_cells_is_no_footer(read):
    table = read("town,people\nKiel,1\nFrankfurt an der Oder,\n")
    with pytest.raises(InputError, match="row 3, column 'people': A number is missing"):
        table.numbers("people")


def test_headings_over_several_rows_and_a_range_of_rows(read):
    text = "key;people;;area\n;men;women;\n1;2;3;4\na;5;6;7\nb;8;9;0\n"
    table = read(text, header=[1, 2], first_row=4, last_row=4)
    assert table.columns == ["key", "people_men", "people_women", "area"]
    assert table.numbers("people women").tolist() == [6]


def test_a_file_without_headings_must_say_so(read):
    with pytest.raises(InputError, match="Set `header`"):
        read("a,1\nb,2\n", columns={"people": 2})
    assert read("a,1\nb,2\n", header=0, columns={"people": 2}).numbers("people").tolist() == [1, 2]


def test_a_missing_file_gets_a_suggestion(save):
    source = TableSource(file=save(CLEAN, "cases.csv").replace("cases.csv", "case.csv"))
    for action in (source.checksum, lambda: read_table(source)):
        with pytest.raises(InputError, match=r"Did you mean 'cases\.csv'"):
            action()


def test_a_file_is_read_again_only_when_it_changes(save):
    source = TableSource(file=save("a\n1\n"))
    table, checksum = read_table(source), source.checksum()
    table.numbers("a")[0] = table.values("a")[0] = 9
    assert read_table(source) is table
    assert table.numbers("a").tolist() == [1]
    Path(source.file).write_text("a\n22\n")
    assert read_table(source).numbers("a").tolist() == [22]
    assert source.checksum() != checksum


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"file": "a", "rows": []},
        {"file": "a", "shet": 1},
        {"file": "a", "encoding": "zip"},
        {"file": "a", "separator": ";;"},
        {"file": "a", "first_row": 3, "last_row": 2},
    ],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(pydantic.ValidationError):
        TableSource(**options)


def test_every_option_is_described_and_documented():
    manual = (Path(__file__).parents[2] / "docs" / "tables.md").read_text(encoding="utf-8")
    for name, option in SeriesSource.model_json_schema()["properties"].items():
        assert option["description"]
        assert f"`{name}`" in manual
