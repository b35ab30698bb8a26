"""Where a table comes from, and how to read it."""

import datetime
import hashlib
import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_validator,
)

from wavebreak.tables.files import faults_in, file_checksum
from wavebreak.tables.typed import FrameRows, with_index_as_columns

Cell = str | bool | int | float | datetime.date
Position = Annotated[int, Field(ge=1, le=2**31)]

# Up to this size a frame becomes plain rows, so that a stored model holds it in full.
_PLAIN_FRAME_ROWS = 2000


class TableSource(BaseModel):
    """A table: a file or rows written inline, with the options that its layout needs."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str | None = Field(
        default=None, description="A CSV, TSV, xlsx or Parquet file; it may be packed with gzip."
    )
    rows: list[dict[str, Any]] | None = Field(
        default=None, description="The table itself, in place of a file: one entry per row."
    )
    sheet: str | Position | None = Field(
        default=None,
        description="The sheet of a workbook, by name or position from 1. "
        "Needed if several sheets hold tables.",
    )
    header: Literal[0] | Position | tuple[Position, ...] | None = Field(
        default=None,
        description="The row that holds the headings, counted from 1; a list of rows whose "
        "headings are joined; or 0 for none. By default it is found.",
    )
    first_row: Position | None = Field(
        default=None, description="The first row of data, as the file counts its rows."
    )
    last_row: Position | None = Field(
        default=None, description="The last row of data, as the file counts its rows."
    )
    encoding: str | None = Field(
        default=None,
        description="The encoding of a text file, such as 'cp1250'. "
        "UTF-8, UTF-16 and Windows-1252 are found without it.",
    )
    separator: str | None = Field(
        default=None,
        pattern=r'^[^"\r\n\x00]$',
        description="The mark between cells. Comma, semicolon, tab and bar are found without it.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark. Needed if the numbers leave it open: 1.234."
    )
    date_format: str | None = Field(
        default=None,
        description="The spelling of dates, such as '%d/%m/%Y', or 'excel' for a spreadsheet's "
        "day numbers. Needed if the dates leave it open: 01/02/2021.",
    )
    columns: dict[str, str | Position] = Field(
        default_factory=dict,
        description="Names for columns: the name that the model expects = the file's heading, "
        "or its position from 1.",
    )
    where: dict[str, Cell | list[Cell]] = Field(
        default_factory=dict,
        description="Keep only the rows that have this value, or one of these values, in each "
        "of these columns. '' is an empty cell.",
    )
    drop: dict[str, Cell | list[Cell]] = Field(
        default_factory=dict,
        description="Leave out the rows that have this value, or one of these values, in any "
        "of these columns. '' is an empty cell.",
    )
    missing: tuple[str, ...] = Field(
        default=(), description="Texts that stand for an empty cell, such as 'x' or '-'."
    )
    replace: dict[str, Cell] = Field(
        default_factory=dict,
        description="Texts of whole cells and what to read in their place, such as '<4' = 2.",
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_rows(cls, given: Any) -> Any:
        return {"rows": given} if isinstance(given, list | pd.DataFrame | FrameRows) else given

    @field_validator("file", mode="before")
    @classmethod
    def _accept_path(cls, given: Any) -> Any:
        return str(given) if isinstance(given, Path) else given

    @field_validator("missing", mode="before")
    @classmethod
    def _accept_one_text(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) else given

    @field_validator("rows", mode="wrap")
    @classmethod
    def _accept_frame(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(given, pd.DataFrame):
            frame = with_index_as_columns(given)
            if len(frame) > _PLAIN_FRAME_ROWS or frame.empty or not frame.columns.is_unique:
                return FrameRows(frame)
            given = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return given if isinstance(given, FrameRows) else validate(given)

    @field_serializer("rows", mode="wrap")
    def _dump_frame(
        self, rows: Any, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> Any:
        if not isinstance(rows, FrameRows):
            return dump(rows)
        return f"{rows!r} with checksum {rows.checksum}" if info.mode_is_json() else rows

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"text".decode(encoding or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError(f"'{encoding}' is no known encoding; try 'cp1252'") from None
        return encoding

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        if (self.file is None) == (self.rows is None):
            raise ValueError("a table needs either `file` or `rows`, and not both")
        if self.first_row and self.last_row and self.first_row > self.last_row:
            raise ValueError("`first_row` comes after `last_row`")
        return self

    @property
    def table_name(self) -> str:
        """What messages call the table."""
        return "inline table" if self.file is None else Path(self.file).name

    def wants_rows(self, numbers: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Which of these rows of the file lie between `first_row` and `last_row`."""
        return (numbers >= (self.first_row or 0)) & (numbers <= (self.last_row or np.inf))

    def checksum(self) -> str:
        """The SHA-256 of the file or of the rows, in hexadecimal."""
        if self.file is not None:
            with faults_in(self.table_name):
                return file_checksum(Path(self.file))
        if isinstance(self.rows, FrameRows):
            return self.rows.checksum
        return hashlib.sha256(json.dumps(self.rows, default=str).encode()).hexdigest()
