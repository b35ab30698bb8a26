"""Where were the children of Hagelloch infected? Run it with the folder of the line list.

The model is fitted to the dates of onset. Its runs are then set beside the likely infectors.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wavebreak

LINE_LIST = "measles_hagelloch_1861.csv"
PLACES = ["home", "class", "elsewhere"]


def places(children: pd.DataFrame, infectors: pd.Series, infected: pd.Series) -> np.ndarray:
    """By what the two share, as that is all that the line list can tell. Class 0 is no school."""
    one, other = (children.loc[who].reset_index() for who in (infectors, infected))
    at_home = one["family_ID"] == other["family_ID"]
    in_class = (one["class"] == other["class"]) & (one["class"] > 0)
    return np.select([at_home, in_class], PLACES[:2], PLACES[2])


def compare(folder: Path, runs: int = 400) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, and the shares of infections by place."""
    file = str(folder.absolute() / LINE_LIST)
    model = wavebreak.load_model(Path(__file__).parent).change(
        {"population.table.file": file, "targets.onsets.data.file": file}
    )
    quietly = {"workers": 1, "report": False, "progress": False}
    fitted = wavebreak.fit(model, **quietly)
    cases = wavebreak.run(fitted.model, runs=runs, **quietly).line_list().dropna(subset="infector")

    children = pd.read_csv(file)
    known = children.dropna(subset="infector")
    likely = places(children.set_index("case_ID"), known["infector"], known["case_ID"])
    counts = pd.crosstab(cases["run"], places(children, cases["infector"], cases["infectee"]))
    # The real outbreak took off, so it is compared with the runs that do.
    large = counts[counts.sum(axis=1) > len(children) / 2]
    simulated = large.div(large.sum(axis=1), axis=0)
    shares = {
        "likely infectors": pd.Series(likely).value_counts(normalize=True),
        "simulated": simulated.mean(),
        "2.5% of runs": simulated.quantile(0.025),
        "97.5% of runs": simulated.quantile(0.975),
    }
    return fitted.estimates, pd.DataFrame(shares).loc[PLACES]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], LINE_LIST).is_file():
        sys.exit(f"Give the folder that holds {LINE_LIST}.")
    for table in compare(Path(sys.argv[1])):
        print(table.to_string(float_format="{:.3g}".format), end="\n\n")
