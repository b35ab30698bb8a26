"""Which name stands for which column."""

import copy

from wavebreak.errors import InputError, suggest
from wavebreak.tables.cells import Body, as_toml, quoted
from wavebreak.tables.keys import column_name
from wavebreak.tables.numbers import is_number
from wavebreak.tables.source import TableSource


class Headings:
    """The file's headings, and the names that the option `columns` gives in their place."""

    def __init__(self, body: Body, source: TableSource) -> None:
        self._table_name = source.table_name
        self._top_rows = body.top_rows
        self._in_file = [
            heading or (unnamed_column(position) if column.filled().any() else "")
            for position, (heading, column) in enumerate(
                zip(body.headings, body.columns, strict=True)
            )
        ]
        self._positions: dict[str, list[int]] = {}
        self._written: dict[str, str] = {}
        for position, heading in enumerate(self._in_file):
            if heading:
                self._positions.setdefault(column_name(heading), []).append(position)
                self._written[column_name(heading)] = heading
        self._listed = list(self._positions)
        self._rename(source)

    @property
    def names(self) -> list[str]:
        return list(self._listed)

    def has(self, name: str) -> bool:
        return column_name(name) in self._positions

    @property
    def by_position(self) -> list[str]:
        """The file's headings, repeated ones too; "" for a column with nothing in it."""
        return list(self._in_file)

    def with_positions(self) -> "Headings":
        """The same headings, with every column also known as `column_1`, `column_2`, …"""
        headings = copy.copy(self)
        numbered = {unnamed_column(place): [place] for place in range(len(self._in_file))}
        headings._positions = self._positions | numbered
        return headings

    def written(self, name: str) -> str:
        return self._written[column_name(name)]

    def in_file(self, name: str) -> str:
        """What the file calls a column."""
        positions = self._positions.get(column_name(name))
        return (positions and self._in_file[positions[0]]) or name

    def position(self, name: str) -> int:
        positions = self._positions.get(column_name(name))
        if not positions:
            raise InputError(
                f"There is no column {quoted(name)}.", self._where_to_look(name), self._table_name
            )
        if len(positions) > 1:
            raise InputError(
                f"Columns {positions[0] + 1} and {positions[1] + 1} are both called "
                f"{quoted(name)}.",
                f"Choose one by its position: `columns = {{ {as_toml(name)} = "
                f"{positions[0] + 1} }}`.",
                self._table_name,
            )
        return positions[0]

    def _rename(self, source: TableSource) -> None:
        chosen = {
            name: self._numbered(given, source) if isinstance(given, int) else self.position(given)
            for name, given in source.columns.items()
        }
        renamed = set(chosen.values())
        # The file's own headings can still be looked up, but are no longer listed.
        listed = [name for name in self._listed if not renamed.issuperset(self._positions[name])]
        for name, position in chosen.items():
            self._positions[column_name(name)] = [position]
            self._written[column_name(name)] = name
        names = dict.fromkeys([*listed, *map(column_name, chosen)])
        self._listed = sorted(names, key=lambda name: self._positions[name][0])

    def _numbered(self, number: int, source: TableSource) -> int:
        if number > len(self._in_file):
            raise InputError(
                f"There is no column {number}: the table has {len(self._in_file)}.",
                "Correct `columns`; positions count from 1.",
                self._table_name,
            )
        heading = self._in_file[number - 1]
        if source.header is None and self._top_rows and is_number(heading):
            raise InputError(
                f"The heading of column {number} is {quoted(heading)}, which may be data.",
                "Set `header` to the row of the headings, or to 0 if there is none.",
                self._table_name,
            )
        return number - 1

    def _where_to_look(self, name: str) -> str:
        for number, row in enumerate(self._top_rows, start=1):
            if column_name(name) in map(column_name, row):
                return (
                    f"Row {number} has it. If that row holds the headings, set `header = {number}`."
                )
        nearest = suggest(column_name(name), [known[:100] for known in self._listed])
        option = f'`columns = {{ {toml_key(name)} = "its heading" }}`'
        return f"{nearest} To use another column, set {option}."


def toml_key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else as_toml(name)


def unnamed_column(position: int) -> str:
    """The name of a column that has data but no heading."""
    return f"column_{position + 1}"
