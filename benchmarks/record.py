"""One part's results. They are written at every change, so that a stopped run loses nothing."""

import json
import statistics
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import hardware

Sample = dict[str, Any]


class Record:
    def __init__(self, part: str, folder: Path, quick: bool) -> None:
        self._part, self._folder, self._quick = part, folder, quick
        self._hardware = hardware.describe()
        self.samples: dict[str, list[Sample]] = {}
        self._targets: list[dict[str, str]] = []
        self._tables: dict[str, list[dict[str, str]]] = {}

    def alternate(self, cases: Mapping[str, tuple[int, Callable[[], Sample]]]) -> None:
        """Measure each case its number of times, in turns, so that drift hits all alike."""
        for turn in range(max(repeats for repeats, _ in cases.values())):
            for name, (repeats, measure) in cases.items():
                if turn < repeats:
                    print(f"{self._part}: {name} ({turn + 1} of {repeats})", file=sys.stderr)
                    self.add(name, measure())

    def add(self, case: str, sample: Sample) -> None:
        self.samples.setdefault(case, []).append(sample)
        self._write()

    def median(self, case: str, figure: str) -> float:
        return statistics.median(sample[figure] for sample in self.samples[case])

    def at_least(self, what: str, measured: float, limit: float, unit: str) -> None:
        self.target(what, f"≥ {limit:g}{unit}", number(measured) + unit, measured >= limit)

    def at_most(self, what: str, measured: float, limit: float, unit: str) -> None:
        self.target(what, f"≤ {limit:g}{unit}", number(measured) + unit, measured <= limit)

    def target(self, what: str, target: str, measured: str, is_met: bool) -> None:
        result = "met" if is_met else "missed"
        self._targets.append(
            {"Work": what, "Target": target, "Measured": measured, "Result": result}
        )
        self._write()

    def table(self, title: str, rows: list[dict[str, str]]) -> None:
        self._tables[title] = rows
        self._write()

    def markdown(self) -> str:
        blocks = [f"## {self._part}", self._hardware]
        if self._quick:
            blocks.append("**A quick run at a small size. Its figures mean nothing.**")
        for title, rows in {"Targets": self._targets, **self._tables}.items():
            blocks += [f"### {title}", _as_markdown(rows)] if rows else []
        return "\n\n".join(blocks) + "\n"

    def _write(self) -> None:
        content = {
            "hardware": self._hardware,
            "quick": self._quick,
            "targets": self._targets,
            "tables": self._tables,
            "samples": self.samples,
        }
        self._folder.mkdir(parents=True, exist_ok=True)
        as_json = json.dumps(content, indent=1, ensure_ascii=False)
        for ending, text in (("json", as_json), ("md", self.markdown())):
            partial = self._folder / f"{self._part}.partial"
            partial.write_text(text, encoding="utf-8")
            partial.replace(partial.with_suffix(f".{ending}"))


def number(value: float) -> str:
    """Three significant digits, and no exponent for large numbers."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _as_markdown(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
