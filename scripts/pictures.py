"""Draws the manual's pictures from the output folders that its tutorials' commands write.

python scripts/pictures.py results

The chart of cost against size comes from benchmarks/chart.py.
"""

import sys
from pathlib import Path

import wavebreak

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
# By output folder: the page whose commands write it, and the charts that the manual shows.
SHOWN = {
    "school": ("outbreaks.md", ["outbreak_sizes", "outbreak_chances"]),
    "fitted": ("countries.md", ["fan_deaths"]),
    "germany": ("germany.md", ["shapley_factors", "expected_deaths"]),
    "track-record": ("forecasting.md", ["past_cases"]),
}


def main(results: Path) -> int:
    status = 0
    PICTURES.mkdir(exist_ok=True)
    for name, (page, charts) in SHOWN.items():
        if not (results / name).is_dir():
            print(f"{results / name} is missing. Run the commands of docs/{page}.", file=sys.stderr)
            status = 1
            continue
        stored = wavebreak.read_results(results / name)
        for chart in charts:
            stored.chart(chart).save(PICTURES / f"{name}-{chart}.png", scale_factor=1.25)
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
