"""The bundled school, against branching theory and its own rules."""

import numpy as np
import pytest
from engine.harness import assert_binomial, assert_mean, simulate_runs
from scipy import optimize
from support import totals

import wavebreak

RUNS = 150
SCHOOL = wavebreak.load_model("measles-school").change({"end": "2025-12-21"})


@pytest.fixture(scope="module")
def study():
    return wavebreak.run_study(SCHOOL, runs=RUNS, workers=1, report=False, progress=False)


def test_a_first_case_infects_r0_times_the_susceptible_share_and_four_in_ten_in_its_class():
    model = SCHOOL.change({"end": "2025-10-05", "output.line_list": True})
    cases = [run.cases.query("infector_day == -1") for run in simulate_runs(model, 400)]
    assert_mean([len(one) for one in cases], 15 * (1 - 0.9 * 0.97))
    networks = np.concatenate([one.network for one in cases])
    assert_binomial((networks == "class").sum(), len(networks), 0.4)


def test_with_no_response_outbreaks_die_out_as_a_branching_process_does(study):
    r = 15 * (1 - 0.9 * 0.97)
    dies_out = optimize.brentq(lambda q: np.exp(r * (q - 1)) - q, 0, 0.9)
    assert_binomial((totals(study)["baseline"].sum() < 10).sum(), RUNS, dies_out)


def test_each_measure_adds_to_isolation(study):
    mean = totals(study).sum().groupby("scenario").mean()
    assert mean.baseline > mean.isolation > 2 * mean.vaccination > 2 * mean.quarantine
    ended = totals(study, "infections_ended")["vaccination"].sum().sum()
    assert 0 < ended < 0.3 * mean.vaccination * RUNS  # Most doses come too late, or before.


def test_quarantine_for_a_single_case_costs_each_unvaccinated_pupil_fifteen_school_days(study):
    alone = totals(study)["quarantine"].sum() == 0
    lost = totals(study, "pupil_days_lost")["quarantine"].sum()[alone]
    # The case itself misses up to 7 days. It may be one of the 50 unvaccinated.
    assert alone.sum() > 10 and lost.between(49 * 15, 50 * 15 + 7).all()
