"""The names that Wavebreak gives to the files of an output folder."""

import re

from wavebreak.results.files import safe_name

RUN_FOLDERS = DAILY, LINE_LIST, SEARCH, REPEATS = "daily", "line_list", "search", "repeats"
# "baseline.00007", "baseline.00000-00999", or with "-gaps" if runs in between are left out.
RUN_FILE = re.compile(
    r"\w+/(?P<scenario>[a-z0-9_-]+)\.(?P<first>[0-9]{5,})"
    r"(-(?P<last>[0-9]{5,})(?P<gaps>-gaps)?)?\.parquet"
)
LOG, ROUNDS = "evaluations.jsonl", "rounds.jsonl"
MEMBERS = "members"
FORECASTS = "forecasts"  # The runs' states, and each forecast that was made.
MODEL = "model"
PAGE, FIGURES = "report.html", "figures"
FIGURE_INDEX = f"{FIGURES}/index.csv"
FIGURE_ENDINGS = ("svg", "png", "csv")

# A new table is named here, so that a file in its way is found before any run.
TABLES_OF_FORMAT_1 = (
    *("summary", "effects", "effects_by_group", "shapley", "shapley_daily", "sweep", "costs"),
    *("cost_effectiveness", "frontier", "frontier_prices", "inputs/schedules", "inputs/ages"),
    *("inputs/households", "inputs/contacts", "inputs/mixing", "inputs/observed"),
)
STUDY_TABLES = (
    *TABLES_OF_FORMAT_1,
    *("inputs/observed_periods", "inputs/disease", "inputs/members", "inputs/uncertain"),
    *("outbreaks", "outbreak_runs", "totals", "probabilities", "doubt_sources"),
)
FIT_TABLES = ("estimates", "correlations", "fit")
ENSEMBLE_TABLES = (MEMBERS, "posterior", "noise", "fan", "diagnoses")
FORECAST_TABLES = (
    *("forecast", "forecast_samples", "forecast_scenarios", "forecast_effects", "beds", MEMBERS),
    *("scores", "scores_by_forecast", "observed", "simulated", "reproduction"),
)


def table_files(command: str, tables: tuple[str, ...] = STUDY_TABLES) -> list[str]:
    tables = FORECAST_TABLES if command in ("forecast", "backtest") else tables
    return [f"{name}.csv" for name in (*tables, *(FIT_TABLES if command == "fit" else ()))]


def figure_files(chart: str) -> list[str]:
    return [f"{FIGURES}/{safe_name(chart)}.{ending}" for ending in FIGURE_ENDINGS]


def is_simulated(name: str) -> bool:
    """Whether the file took runs to make. The others are worked out again by each command."""
    return name in (LOG, ROUNDS) or name.partition("/")[0] in (*RUN_FOLDERS, FORECASTS)


def is_of_report(name: str) -> bool:
    return name.partition("/")[0] in (PAGE, FIGURES)


def is_of_model(name: str) -> bool:
    return name.partition("/")[0] == MODEL
