import shutil

import pytest

import wavebreak

VILLAGE = """
start = 2025-01-06
end = 2025-01-19
runs = 2
output.line_list = true
parameters.beta = 0.05
initial.share = 0.05

[population]
people = 300
household_sizes = { 1 = 0.5, 3 = 0.5 }
ages = { file = "ages.csv" }

[networks.market]
type = "random"
contacts = 6
infection_probability = "beta"

[disease]
transitions = [{ from = "infectious", to = "recovered", days = 5, probability = 1 }]
stages.infectious = { infectiousness = 1 }
"""


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    """The folder of a model that runs in no time, and has a table."""
    folder = tmp_path_factory.mktemp("village")
    (folder / "model.toml").write_text(VILLAGE)
    (folder / "ages.csv").write_text("age,people\n0-17,300\n18-89,700\n")
    return folder


@pytest.fixture(scope="session")
def village_results(village, tmp_path_factory):
    return wavebreak.run(village, out=tmp_path_factory.mktemp("results"), workers=1).folder


@pytest.fixture
def folder(village_results, tmp_path):
    """Finished results with a report, to do anything to."""
    return shutil.copytree(village_results, tmp_path / "results")


@pytest.fixture
def run(cli, village):
    def give(out, *options, model=village):
        return cli("run", model, "--out", out, "--workers", 1, "--no-report", *options)

    return give
