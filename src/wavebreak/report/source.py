"""The former name of `ResultsView`."""

from wavebreak.report.results_view import ResultsView as Source

__all__ = ["Source"]
