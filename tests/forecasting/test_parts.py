"""The parts of a forecast that need no run."""

import datetime

import numpy as np
import pandas as pd
import pytest
from forecast_support import START, WEEKDAYS, counts, sunday
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from wavebreak.forecasting import chance, hub
from wavebreak.forecasting.baselines import baselines
from wavebreak.forecasting.inference import PathPrior, Signal, infer
from wavebreak.forecasting.misfit import Spreads
from wavebreak.forecasting.observed import Counts
from wavebreak.forecasting.reporting import reports_of
from wavebreak.forecasting.response import Epidemic, reported_later
from wavebreak.forecasting.scores import weighted_interval_score
from wavebreak.forecasting.window import PAST_DAYS, Window
from wavebreak.model.sections.forecasting import Hub
from wavebreak.notices import collected
from wavebreak.tables import SeriesSource, read_series

WINDOW = Window(sunday(26) - datetime.timedelta(1), 2)
GENERATION = np.array([0, 0, 0, 0.25, 0.25, 0.25, 0.25])
DELAY = np.r_[np.zeros(5), np.full(5, 0.2)]


def reports(values, holidays=(), incomplete=0):
    daily = pd.Series(values, pd.date_range(START, periods=len(values)), float)
    own = Counts("cases", "cases", "all", ("all",), True, True, daily)
    with collected() as heard:
        result = reports_of(own, WINDOW, np.array(holidays, int), incomplete)
    return result, " ".join(map(str, heard))


def posterior(*series):
    """Each series is its reports, and whether it is the earliest."""
    nothing = np.zeros(WINDOW.weeks)
    signals = [
        Signal(one, DELAY, np.ones(WINDOW.days), Spreads(1, 0.02, 0), not number)
        for number, one in enumerate(series)
    ]
    return infer(PathPrior.of(8, nothing, 0.1, nothing + 0.05, nothing), signals, GENERATION)


def next_week(values, **options):
    """Draws of the mean count."""
    fitted = posterior(reports(values, **options)[0])
    paths, (misfits,) = fitted.draw(60, np.random.default_rng(0))
    daily = np.array([Epidemic.of(path, GENERATION).outcome(DELAY)[0] for path in paths])
    daily *= fitted.signals[0].daily_factor() * np.exp(misfits)
    return daily[:, PAST_DAYS : PAST_DAYS + 7].sum(axis=1)


def steady():
    return counts(26)["cases"].to_numpy(float)


def dump(values):
    values[-3] += 30_000


def incomplete(values):
    values[-3:] *= [0.4, 0.2, 0]


def gap(values):
    values[-5:-2] = np.nan


def closed_weekends(values):
    weeks = values.reshape(-1, 7)
    weeks[:, 1] += weeks[:, 0] + weeks[:, 6]
    weeks[:, [0, 6]] = 0


@pytest.mark.parametrize(
    ("spoil", "said"),
    [(dump, "backlog"), (incomplete, "last 3 days"), (gap, ""), (closed_weekends, "")],
)
def test_faults_of_reporting_do_not_move_the_forecast(spoil, said):
    spoil(values := steady())
    heard = reports(values)[1]
    assert said in heard and bool(said) == bool(heard)
    assert np.median(next_week(values)) == pytest.approx(28_000, rel=0.06)


def test_a_holidays_dip_is_not_taken_for_a_fall():
    values = steady()
    values[-4:-1] *= 0.7
    known = np.median(next_week(values, holidays=[PAST_DAYS - 4]))
    assert known == pytest.approx(28_000, rel=0.1)
    assert np.median(next_week(values)) < 0.93 * known


def test_weekdays_are_learnt_and_named_days_are_left_out():
    own, heard = reports(steady(), incomplete=4)
    assert own.weekdays[:7] == pytest.approx(WEEKDAYS, rel=0.03)
    assert not own.weights[:, PAST_DAYS - 4 :].any() and "incomplete_days" in heard


def test_a_steep_steady_fall_is_not_taken_for_incomplete():
    values = counts(26, level=1e11, weekly_growth=-0.7)["cases"].to_numpy(float)
    assert reports(values)[1] == ""


def test_growth_gives_the_r_of_euler_and_lotka():
    fitted = posterior(reports(counts(26, 100, 0.2)["cases"].to_numpy())[0])
    r = 1 / (GENERATION @ np.exp(-0.2 / 7 * np.arange(7)))
    assert np.exp(fitted.path[15:25]) == pytest.approx(r, rel=0.025)


def test_a_delay_in_reporting_is_found():
    wave = 3000 * np.exp(np.sin(np.arange(-70, PAST_DAYS) / 14))
    late = np.convolve(wave, reported_later(np.ones(1), 10))[: len(wave)]
    random = np.random.default_rng(0)
    fitted = posterior(*(reports(random.poisson(one[70:]))[0] for one in (wave, late / 10)))
    assert fitted.signals[1].reporting_days == 10


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-0.4, 0.4), min_size=5, max_size=5), st.integers(0, 4))
def test_slopes_are_derivatives(path, number):
    def outcome(step):
        return Epidemic.of(np.array(path) + step * np.eye(5)[number], GENERATION).outcome(DELAY)

    numerical = (outcome(1e-5)[0] - outcome(-1e-5)[0]) / 2e-5
    assert outcome(0)[1][:, number] == pytest.approx(numerical, rel=1e-5, abs=1e-9)


def test_twins_tell_chance_from_what_members_share():
    random = np.random.default_rng(1)
    noise, shared = random.normal(0, 0.3, (800, 4)), random.normal(0, 0.2, (400, 1)).repeat(2, 0)
    assert chance.own_part(noise).std() < 0.01
    assert chance.own_part(noise + shared).std() == pytest.approx(0.2, rel=0.15)
    exposure = np.full((40, 30), 50.0)
    clustered = 3 * random.poisson(exposure / 3)
    assert chance.dispersion(clustered, exposure) == pytest.approx(3, rel=0.15)
    assert chance.smooth_log_ratio(clustered, exposure).std() < 0.02  # Unsmoothed: 0.04.
    clustered[:, 15:] *= 2
    assert np.ptp(chance.smooth_log_ratio(clustered, exposure)[[12, 17]]) > 0.6


def test_the_score_is_that_of_bracher_et_al():
    """Their equation 1: the median's error, and eleven interval scores."""
    quantiles, observed = norm.ppf(hub.LEVELS, 100, 20), 150.0
    total = abs(observed - 100) / 2
    for low, high, level in zip(quantiles[:11], quantiles[:11:-1], hub.LEVELS, strict=False):
        total += level * (high - low + max(observed - high, 0) / level)
    score = weighted_interval_score(quantiles[None], np.array([observed]))
    assert score == pytest.approx(total / 11.5)


def test_baselines():
    rules = baselines(pd.Series([1e6, 1e6, 2e6]), 2)
    assert rules["no_change"][:, 11] == pytest.approx(2e6)
    assert rules["damped_trend"][:, 11] == pytest.approx([2e6 * 2**0.7, 2e6 * 2**1.19], rel=1e-5)
    assert rules["damped_trend"][1, 21] / rules["damped_trend"][1, 11] == pytest.approx(1.6, 1e-3)
    assert baselines(pd.Series([5, np.nan, 7]), 2) == {}


def test_a_hubs_own_names_and_numbering():
    rows = hub.rows_of(datetime.date(2031, 1, 4), "all", "cases", np.ones((1, 23)))
    asks = Hub(
        columns={"reference_date": "origin_date", "output_type": ""},
        targets={"cases": "{horizon} wk ahead inc case"},
        locations={"all": "GM"},
        first_horizon=0,
    )
    week = pd.Timestamp("2031-01-11")
    assert hub.as_the_hub_asks(rows, asks).iloc[0].to_dict() == {
        **{"origin_date": week, "location": "GM", "horizon": 0, "target": "0 wk ahead inc case"},
        **{"target_end_date": week, "output_type_id": 0.01, "value": 1},
    }


@pytest.mark.parametrize(
    ("options", "total"),
    [({}, 1), ({"period": "week"}, 1), ({"period": "week", "week_date": "last"}, 3)],
)
def test_a_week_that_has_not_ended_is_not_read(options, total):
    rows = [{"date": sunday(week), "value": 2**week} for week in range(-2, 4)]
    until = sunday(1) + datetime.timedelta(5)
    source = SeriesSource(rows=rows, kind="new", gaps="keep", until=until, **options)
    assert read_series(source)["all"].sum() == pytest.approx(0.75 + total)
