import itertools

import openpyxl
import pytest

from wavebreak.tables import SeriesSource, TableSource, read_series, read_table


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and give its path."""
    numbers = itertools.count()

    def save(content, name="table.csv"):
        path = tmp_path / str(next(numbers)) / name
        path.parent.mkdir()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_table(TableSource(file=save(content), **options))


@pytest.fixture
def series(save):
    def series(content, levels=None, **options):
        return read_series(SeriesSource(file=save(content), **options), levels)

    return series


@pytest.fixture
def workbook(tmp_path):
    """The bytes of a workbook with these sheets."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return (tmp_path / "book.xlsx").read_bytes()

    return workbook
