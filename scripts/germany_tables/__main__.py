"""Compute the tables of the Germany model from the publishers' data.

    python scripts/germany_tables DATA_FOLDER --out src/wavebreak/models/germany
    python scripts/germany_tables DATA_FOLDER --out src/wavebreak/models/germany-refined --refined
    python scripts/germany_tables DATA_FOLDER --out my-germany --daily

Weekly rows are dated by their Monday. Two series end early in the data and are continued by rules
fitted on the weeks from 10 August 2020 on. Errors are root mean squares on those same weeks, as a
share of the mean weekly count.

Cases by reference date are the register's through the week of 18 January 2021. After that, a
state's cases are 0.45 × its cases by (imputed) onset + 0.55 × its cases by report date, the
least-squares blend. The error is 1.3% nationally (7.2% for report dates alone) and 3.9% by state.
Age groups share the national total as the reports of a few days later do; the error is 2.3%.
With --daily, cases end with the register, on 24 January 2021.

Deaths are by week of death through the week of 15 March 2021. After that, they are a non-negative
least-squares blend of the fatal cases reported in that week and the four before. The error is 5.5%.
Age groups share those later deaths as do the deaths that reached the RKI a week later; on the weeks
to 18 January 2021, that has an error of 2.7%.
"""

import argparse
import sys
from pathlib import Path

# Python runs a folder with that folder on the path, but the package is found from its parent.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from germany_tables.folder import DataFolder
from germany_tables.tables import write_tables


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_folder", type=Path, help="holds germany/ and as-published/")
    parser.add_argument("--out", type=Path, required=True, help="the folder to write to")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--daily", action="store_true", help="write a model with real counties and daily series"
    )
    which.add_argument("--refined", action="store_true", help="write germany-refined's own tables")
    arguments = parser.parse_args()
    try:
        data = DataFolder(arguments.data_folder)
        write_tables(data, arguments.out, daily=arguments.daily, refined=arguments.refined)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. Is DATA_FOLDER the folder above germany/?")


if __name__ == "__main__":
    main()
