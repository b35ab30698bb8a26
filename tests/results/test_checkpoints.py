import zipfile

import pandas as pd
import pytest
from support import small_town

import wavebreak
from wavebreak import InputError, Simulation

EVERYTHING = {
    "triggers.alarm": {"on": "incidence(age_group) > 300", "by": "age_group", "on_days": 2},
    "policies.alarm": {"networks": "work", "who": "alarm", "multiplier": 0.5},
    "policies.masks": {"networks": "school", "multiplier": 0.9},
    "tracing.office": {
        "who": "days_since_positive_pcr == 0",
        "reach": {"school": 0.5, "community": 0.5},
        "delay": 2,
    },
    "reactions.traced": {"who": "days_since_traced <= 5"},
    "pcr.capacity_per_100k": 100,
    "disease.waning": {"peak": 0.9, "decline_per_day": 0.02},
    "parameters.pupils_tested": 0.5,
    "output.line_list": True,
}


@pytest.mark.parametrize("date", ["2025-01-05", "2025-01-12", "2025-02-04", "2025-02-23"])
def test_a_simulation_saved_on_any_day_goes_on_to_the_same_bits(tmp_path, date):
    model = small_town(**EVERYTHING)
    Simulation(model, scenario="vaccinate", run=1).advance(date).save(tmp_path / "saved.zip")
    resumed = Simulation.load(tmp_path / "saved.zip")
    assert str(resumed.date) == date
    whole = Simulation(model, scenario="vaccinate", run=1).advance()
    pd.testing.assert_frame_equal(resumed.advance().daily(), whole.daily(), check_exact=True)
    pd.testing.assert_frame_equal(resumed.people(), whole.people())


def test_a_damaged_or_newer_checkpoint_is_refused(tmp_path):
    path = tmp_path / "saved.zip"
    Simulation(small_town()).save(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        Simulation.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("checkpoint.json", '{"format_version": 2}')
    with pytest.raises(InputError, match="newer"):
        Simulation.load(path)


def test_the_line_list_is_stored_with_the_runs():
    results = wavebreak.run(small_town(**EVERYTHING), runs=2)
    cases = results.line_list().query("network != 'initial'")
    assert len(cases) == results.daily("infections", by="all")["value"].sum() > 0
