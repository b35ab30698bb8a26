"""An output folder, as Python programs see it."""

import functools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wavebreak.api.model import Model, load_model
from wavebreak.errors import InputError, suggest
from wavebreak.results.files import read_csv
from wavebreak.results.folder import OutputFolder
from wavebreak.results.stored import StoredResults
from wavebreak.results.summary import whole_summary

if TYPE_CHECKING:
    import altair

    from wavebreak.report.parts import Chart
    from wavebreak.report.results_view import ResultsView

Names = str | Sequence[str] | None


class Results:
    """The tables and charts of any command. `read_results` opens stored ones."""

    def __init__(self, folder: str | Path) -> None:
        self._stored = StoredResults(Path(folder))
        self._keeps_alive: object = None  # The temporary folder, if no `out` was given.

    @property
    def folder(self) -> Path:
        return self._stored.folder

    @property
    def manifest(self) -> dict[str, Any]:
        return self._stored.manifest.model_dump(mode="json")

    @property
    def model(self) -> Model:
        """The model that was run. After a fit, it has the estimates."""
        return load_model(self._stored.model_folder())

    @property
    def summary(self) -> pd.DataFrame:
        return self._summary.copy(deep=False)

    @property
    def effects(self) -> pd.DataFrame:
        return self._stored.table("effects")

    @property
    def shapley(self) -> pd.DataFrame:
        return self._stored.table("shapley")

    @property
    def estimates(self) -> pd.DataFrame:
        return self._stored.table("estimates")

    @property
    def forecast(self) -> pd.DataFrame:
        return self._stored.table("forecast")

    @property
    def scores(self) -> pd.DataFrame:
        return self._stored.table("scores")

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV file of the folder, by its name without the ending."""
        paths = (*self.folder.glob("*.csv"), *self.folder.glob("inputs/*.csv"))
        known = [path.relative_to(self.folder).with_suffix("").as_posix() for path in paths]
        if name not in known:
            raise InputError(f"the results have no table '{name}'", suggest(name, known))
        if name == "summary":
            return self.summary
        if not self._stored.has_table(name):  # The user's own.
            return read_csv(self.folder / f"{name}.csv")
        return self._stored.table(name)

    def daily(
        self, outcome: Names = None, *, by: Names = None, scenario: Names = None
    ) -> pd.DataFrame:
        """Each run's daily values. Totals have `by="all"`."""
        return self._stored.runs("daily", outcome=outcome, by=by, scenario=scenario)

    def line_list(self, *, scenario: Names = None) -> pd.DataFrame:
        """Who infected whom, if the model has `output.line_list = true`."""
        return self._stored.runs("line_list", scenario=scenario)

    @property
    def charts(self) -> list[str]:
        """The names that `chart` takes, in the order of the report."""
        return list(self._charts)

    def chart(self, name: str) -> "altair.LayerChart | altair.FacetChart":
        """A chart of the report, to show in a notebook, to change or to save."""
        from wavebreak.report.drawing.spec import as_altair

        if name not in self._charts:
            raise InputError(f"the results have no chart '{name}'", suggest(name, self._charts))
        return as_altair(self._charts[name])

    def write_report(self) -> Path:
        """Write `report.html` and `figures/` into the folder, and return the page's path."""
        with OutputFolder.held(self.folder, _tell) as output:
            self._stored.require_whole()
            return self._write_report(output)

    def _write_report(self, output: OutputFolder) -> Path:
        from wavebreak.report.write import write_report

        return write_report(self._view, output)

    def __str__(self) -> str:
        from wavebreak.report.findings import as_text

        return as_text(self._view)

    def __repr__(self) -> str:
        manifest = self._stored.manifest
        return (
            f"<Results of {manifest.title!r} in {str(self.folder)!r}: people={manifest.people}, "
            f"scenarios={len(manifest.scenarios)}, runs={manifest.runs}>"
        )

    def _repr_html_(self) -> str:
        from wavebreak.report.page import fragment

        return fragment(self._view)

    @functools.cached_property
    def _summary(self) -> pd.DataFrame:
        if self._stored.manifest.forecast:
            raise InputError("a forecast has no summary of runs", "Use `forecast` or `scores`.")
        return whole_summary(self._stored)

    @functools.cached_property
    def _view(self) -> "ResultsView":
        from wavebreak.report.results_view import ResultsView

        return ResultsView(self._stored)

    @functools.cached_property
    def _charts(self) -> "dict[str, Chart]":
        from wavebreak.report.sections import charts_of, sections_of

        return charts_of(sections_of(self._view))


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def read_results(folder: str | Path) -> Results:
    return Results(folder)
