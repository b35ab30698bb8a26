import pytest

import wavebreak

ODD = "</script><b>=1+1"
FORMULA = "=1+1 \"quoted\\ '"
SMALL = {"population.people": 2000, "end": "2025-03-02", "runs": 3}
DOSES = "vaccination.vaccines.flu_shot.daily_share"
TESTS = {"key": "parameters.pupils_tested", "values": [0, 0.5]}
EVERYTHING = {
    "output.line_list": True,
    "labels": {"doses": 'Shots "a\\b"', "daily": 'Daily "doses" \\', "65+": "<i>Old</i>\x07"},
    "scenarios": {
        ODD: {"set": {"parameters.beta_elsewhere": 0.06}},
        FORMULA: {"set": {"parameters.beta_elsewhere": 0.015}},
        "no_caution": {"set": {"parameters.caution": 1}},
        "no_isolation": {"set": {"reactions.stay_home.share": 0}},
        "costly": {"set": {"parameters.pupils_tested": 1}},
    },
    "experiments": {
        "odd": {"type": "comparison", "scenarios": [ODD, FORMULA]},
        f"../{ODD}": {"type": "comparison", "scenarios": [ODD]},
        "why": {"type": "shapley", "factors": {"care": "no_caution", "rest": "no_isolation"}},
        "range": {"type": "sweep", "levers": {"daily": {"key": DOSES, "values": [0.01, 0.02]}}},
        "mix": {
            "type": "frontier",
            "versus": "costly",
            "levers": {"tests": TESTS, "care": {"key": "parameters.caution", "values": [0.2, 1]}},
        },
    },
}


@pytest.fixture(scope="session")
def town():
    return wavebreak.load_model("town").change(SMALL)


@pytest.fixture(scope="session")
def odd_names():
    return ODD, FORMULA


@pytest.fixture(scope="session")
def study(town, tmp_path_factory):
    """Every type of experiment, with names that try to be markup, formulas and paths."""
    folder = tmp_path_factory.mktemp("study")
    model, names = town.change(EVERYTHING), list(EVERYTHING["experiments"])
    return wavebreak.run_study(model, experiments=names, out=folder, workers=1, report=False)


@pytest.fixture(scope="package")
def report(study):
    return study.write_report()
