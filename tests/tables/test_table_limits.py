"""Files that would fill the memory or never end are refused."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet
import pytest

from wavebreak.errors import InputError
from wavebreak.tables import TableSource, limits, read_table

READ_UNDER_A_CAP = """
import resource, sys
import psutil, pyarrow.parquet, python_calamine
from wavebreak.errors import InputError
from wavebreak.tables import TableSource, read_table

cap = psutil.Process().memory_info().data + 500_000_000
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for file in sys.argv[1:]:
    try:
        print(len(read_table(TableSource(file=file))), "rows")
    except InputError as error:
        print(error.cause)
"""


def with_parts(book, cells, shared=""):
    """The workbook with other cells and shared texts."""
    parts = {
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        "xl/sharedStrings.xml": shared or "<sst/>",
    }
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, content in ({name: old.read(name) for name in old.namelist()} | parts).items():
            new.writestr(name, content)
    return packed.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_bombs_are_refused_under_a_cap_on_memory_and_time(save, workbook):
    book = workbook(sheet=[["a"], [1]])
    corner = '<row r="1"><c r="A1"><v>1</v></c></row>'
    parquet = io.BytesIO()
    repeated = pa.DictionaryArray.from_arrays([0] * 100_000, ["x" * 100_000])
    pyarrow.parquet.write_table(pa.table({"a": repeated}), parquet)
    bombs = [
        gzip.compress(b"1,2\n" * 2_500_000) * 300,
        with_parts(book, " " * 60_000_000),
        with_parts(book, corner + '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
        with_parts(book, corner + '<row r="1048576">' + "<c><v>1</v></c>" * 5000 + "</row>"),
        with_parts(book, corner, '<sst uniqueCount="99999999999"/>'),
        with_parts(
            book,
            '<row><c t="s"><v>0</v></c></row>' * 10_000,
            f"<sst><si><t>{'x' * 1_000_000}</t></si></sst>",
        ),
        parquet.getvalue(),
        "a," * 1_000_000,
        "a," * 9000 + "\n" + "1\n" * 50_000,
        "a," * 9000 + "\n" * 300_000,
    ]
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *map(save, bombs)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert [line[:22] for line in done.stdout.splitlines()] == ["The table is too large"] * len(
        bombs
    )


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "COLUMNS", "CELLS"])
def test_each_limit_is_named(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=r"table\.csv: The table is too large: it has more than 2"):
        read("a,b,c\n1,2,3\n4,5,6\n")


def test_a_series_is_limited_in_days_times_groups(series):
    rows = "".join(f"{1950 + group % 100}-01-01,g{group},1\n" for group in range(2000))
    with pytest.raises(InputError, match="too large"):
        series("date,group,n\n" + rows, by="group", gaps="zero")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_only_regular_files_are_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    for path in (tmp_path, tmp_path / "pipe.csv"):
        source = TableSource(file=str(path))
        with pytest.raises(InputError, match="not a regular file"):
            read_table(source)
        with pytest.raises(InputError, match="not a regular file"):
            source.checksum()
