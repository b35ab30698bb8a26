"""Every command, example and recipe in the docs works, at a small size."""

import re
import runpy
import shlex
import shutil
import subprocess
import tomllib

import key_reference
import nbclient
import nbformat
import pytest
from support import REPOSITORY, SHARED

import wavebreak
from wavebreak.model.loading.files import bundled_files

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
# The other pages show parts of a model, with tables that a reader would have.
PAGES_WITH_ADDITIONS_TO_TOWN = [
    "first-model",
    "model-file",
    "studies",
    "fitting",
    "uncertainty",
    "forecasting",
    "recipes",
]
SMALL = ["--people", "3000", "--runs", "1", "--workers", "1", "--no-report", "--overwrite"]
SHORT_FIT = [
    "--set",
    "fit.stages=[{evaluations=2}]",
    "--set",
    "start=2021-02-15",
    "--set",
    "end=2021-03-07",
    "--set",
    "initial.burn_in_days=3",
]
SHORT_RUN = ["--set", "initial.burn_in_days=3"]
SHORT_RUN += ["--set", "start=2021-04-05", "--set", "end=2021-04-08"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ")
    return [shlex.split(found, comments=True) for found in re.findall(r"\bwavebreak (.*)", lines)]


def shrunk(command):
    if command[0] not in ("run", "study", "fit", "forecast", "backtest"):
        return command
    if command[1] == "measles-school":
        return [*command, *SMALL[2:], "--set", "end=2025-09-30"]
    if command[1].startswith("examples/"):
        copied = [command[0], str(REPOSITORY / command[1]), *command[2:], *SMALL[2:]]
        return [*copied, "--set", "fit.stages=[{evaluations=2}]", "--set", "fit.runs=2"]
    if command[1] in ("my-country", "fitted"):
        members = ["--members", "10", "--set", "fit.rounds=3"] * (command[0] == "fit")
        return [*command, *SMALL, *members]
    if not re.match("germany|belgium", command[1]):
        return [*command, *SMALL, "--set", "end=2025-02-16"]
    few_mixes = ["--set", "experiments.cheapest_mix.candidates=4"] * ("cheapest_mix" in command)
    short = SHORT_FIT if command[0] == "fit" else SHORT_RUN
    if command[:2] == ["fit", "germany"]:  # The windows of its experiments lie after the short fit.
        short = [*short, "--set", "remove=experiments"]
    if command[:2] == ["fit", "belgium"]:  # With fewer, too few are infected to fit anything.
        short = [*short, "--people", "30000"]
    return [*command, *SMALL, *short, *few_mixes]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.stem
)
def test_commands(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wavebreak.study.fit.estimate.FRESH_RUNS", 3)
    monkeypatch.setattr("wavebreak.study.fit.estimate.POLISHING", ((1, 0.1), (1, 0.1)))
    if page.stem == "own-region":
        if not SHARED.is_dir():
            pytest.skip("the published data is not beside the repository")
        shutil.copytree(REPOSITORY / "examples" / "belgium", "belgium")
        (tmp_path / "belgium" / "data").symlink_to(SHARED / "data" / "belgium")
        (tmp_path / "polymod").symlink_to(SHARED / "data" / "polymod")
    if page.stem == "countries":
        rows = [f"2020-10-{day:02},{3000 + 50 * day},200,20" for day in range(1, 32)]
        (tmp_path / "counts.csv").write_text("\n".join(["date,cases,admissions,deaths", *rows]))
    for command in commands(page):
        result = cli(*shrunk(command))
        assert result.status == 0, (command, result.err)


ADDITIONS = [
    pytest.param(block, id=f"{name}-{number}")
    for name in PAGES_WITH_ADDITIONS_TO_TOWN
    for number, block in enumerate(blocks(REPOSITORY / "docs" / f"{name}.md", "toml"))
]


@pytest.mark.slow
@pytest.mark.parametrize("addition", ADDITIONS)
def test_additions_to_the_town(addition, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_bytes(bundled_files("town")["cases.csv"])
    keys = tomllib.loads(addition)
    model = wavebreak.Model({"extend": "town"} | keys).change({"end": "2025-02-09"})
    model.check()
    experiments = list(keys.get("experiments", ["measures"]))
    results = wavebreak.run_study(model, experiments=experiments, people=2000, runs=1, workers=1)
    assert results.daily("infections", by="all")["value"].sum() > 0


SNIPPETS = [pytest.param(block, id=page.stem) for page in PAGES for block in blocks(page, "python")]
EXAMPLES = [
    pytest.param(path.read_text(), id=path.stem) for path in (REPOSITORY / "examples").glob("*.py")
]


@pytest.mark.parametrize("code", SNIPPETS + EXAMPLES)
def test_python(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(code)
    assert "wavebreak" in runpy.run_path("example.py")


@pytest.mark.slow
def test_the_notebook(tmp_path):
    notebook = nbformat.read(REPOSITORY / "examples" / "measles.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert any("vega" in data.get("text/html", "") for data in shown)
    assert "coverage" in shown[-1]["text/plain"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_results_open_in_r(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = REPOSITORY / "docs" / "r.md"
    assert cli(*shrunk(*commands(page)), "--runs", 2).status == 0
    printed = subprocess.check_output(["Rscript", "-"], input=blocks(page, "r")[0], text=True)
    assert "vaccinate" in printed
    assert (tmp_path / "Rplots.pdf").exists()


def test_the_page_of_keys_is_current():
    assert (REPOSITORY / "docs" / "keys.md").read_text() == key_reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]
