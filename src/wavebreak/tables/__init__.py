"""One reader for all tables: CSV, TSV, gzip, xlsx, Parquet, and rows written inline."""

from wavebreak.tables.bands import parse_band
from wavebreak.tables.reader import read_table
from wavebreak.tables.series import read_series
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.source import TableSource
from wavebreak.tables.table import Table

__all__ = ["SeriesSource", "Table", "TableSource", "parse_band", "read_series", "read_table"]
