"""Prints the table of docs/replication.md from the output folders of studies of Germany.

python scripts/replication.py FOLDER [FOLDER ...]

The figures under "Paper" are those of Gabler et al. (2021) and of their result files of June 2021.
"""

import sys
from collections.abc import Callable

import pandas as pd

import wavebreak

OF_THE_PAPER = ("factors", "channels", "schools", "work")
MAY, MARCH = slice("2021-05-01", "2021-05-31"), slice("2021-03-01", "2021-03-31")
SPRING, AUTUMN = slice("2021-01-15", "2021-05-31"), slice("2020-09-15", "2020-12-31")


class Study:
    def __init__(self, folder: str) -> None:
        self.results = wavebreak.read_results(folder)
        keys = ["scenario", "outcome", "by", "group", "date"]
        self.means = self.results.summary.set_index(keys)["mean"].sort_index()
        self.effects, self.shares = (
            one[one["experiment"].isin(OF_THE_PAPER)]
            for one in (self.results.table("effects_by_group"), self.results.shapley)
        )

    def curve(
        self, outcome: str, scenario: str = "baseline", by: str = "all", group: str = "all"
    ) -> pd.Series:
        return pd.Series(self.means.loc[scenario, outcome, by, group])

    def share(self, factor: str) -> str:
        row = self.shares.set_index("factor").loc[factor]
        return f"{row['share']:.1%} ({100 * row['low']:.1f} to {100 * row['high']:.1f})"

    def _effect(self, scenario: str, outcome: str, group: str) -> pd.Series:
        rows = self.effects.set_index(["scenario", "outcome", "group"]).sort_index()
        return rows.loc[[(scenario, outcome, group)]].iloc[0]

    def effect(self, scenario: str, group: str = "all") -> str:
        row = self._effect(scenario, "infections", group)
        return f"{row['change']:+.1%} ({100 * row['low']:+.1f} to {100 * row['high']:+.1f})"

    def r_above_closed(self, scenario: str) -> str:
        own, closed = (
            self._effect(name, "r_t", "all")["value"] for name in (scenario, "schools_closed")
        )
        return f"{own - closed:.3f}"

    def spring(self, scenario: str) -> str:
        return f"{self.curve('infections', scenario)[SPRING].sum() / 7:,.0f}"

    def against_none(self, scenario: str, date: str) -> float:
        return float(
            self.curve("infections", scenario)[date] / self.curve("infections", "none")[date]
        )

    def part(self, outcome: str, other: str) -> pd.Series:
        """One outcome as a share of both, from March on."""
        own, rest = (self.curve(name)["2021-03-01":] for name in (outcome, other))
        return own / (own + rest)

    def detected(self, group: str) -> float:
        return float(self.curve("share_detected", by="age_group", group=group)[AUTUMN].mean())

    def peak(self) -> str:
        cases = self.curve("recorded_cases")[AUTUMN]
        return f"{cases.max():.0f} on {cases.idxmax():%-d %B}"

    def recorded_for_each_infection(self) -> str:
        cases, infections = (
            self.curve(name)["2021-04-09":].sum() for name in ("recorded_cases", "infections")
        )
        return f"{cases / infections:.2f}"


ROWS: list[tuple[str, str, Callable[[Study], str]]] = [
    ("Share of vaccination", "16%", lambda s: s.share("vaccination")),
    ("Share of seasonality", "43%", lambda s: s.share("seasonality")),
    ("Share of rapid tests", "41%", lambda s: s.share("rapid_tests")),
    ("Of the tests: in schools", "3%", lambda s: s.share("school")),
    ("Of the tests: at work", "44%", lambda s: s.share("work")),
    ("Of the tests: private", "53%", lambda s: s.share("private")),
    ("Schools closed", "+0.1%", lambda s: s.effect("schools_closed")),
    ("Schools open, with tests", "+6%", lambda s: s.effect("schools_open_tested")),
    ("Schools open, without tests", "+20%", lambda s: s.effect("schools_open_untested")),
    ("The same at ages 5 to 14", "+65%", lambda s: s.effect("schools_open_untested", "5-14")),
    (
        "R above closed schools, with tests",
        "0.018",
        lambda s: s.r_above_closed("schools_open_tested"),
    ),
    (
        "R above closed schools, without",
        "0.052",
        lambda s: s.r_above_closed("schools_open_untested"),
    ),
    ("10% fewer at work", "−2.1%", lambda s: s.effect("attendance_down")),
    ("10% more at work", "+2.5%", lambda s: s.effect("attendance_up")),
    ("Mandatory tests at work", "−23%", lambda s: s.effect("work_tests_mandatory")),
    ("Work tests as in March", "+13%", lambda s: s.effect("work_offers_march_level")),
    ("Infections from 15 January, per 100,000", "3,654", lambda s: s.spring("baseline")),
    ("The same with none of the three", "30,964", lambda s: s.spring("none")),
    ("With vaccination alone", "20,795", lambda s: s.spring("vaccines_only")),
    ("With seasonality alone", "9,245", lambda s: s.spring("seasonality_only")),
    ("With tests alone", "9,513", lambda s: s.spring("tests_only")),
    (
        "Seasonality alone divides 31 May by",
        "4.8",
        lambda s: f"{1 / s.against_none('seasonality_only', '2021-05-31'):.1f}",
    ),
    (
        "Tests alone, on 1 April",
        "−40%",
        lambda s: f"{s.against_none('tests_only', '2021-04-01') - 1:+.0%}",
    ),
    ("Second peak of recorded cases", "197 on 23 December", Study.peak),
    ("Recorded cases for each infection after Easter", "1.03", Study.recorded_for_each_infection),
    (
        "B.1.1.7 on 15 March",
        "69%",
        lambda s: f"{s.curve('share_b117')['2021-03-09':'2021-03-15'].mean():.0%}",
    ),
    (
        "Tested weekly in March",
        "10%",
        lambda s: f"{s.curve('rapid_tested_last_7_days')[MARCH].mean() / 1e5:.0%}",
    ),
    (
        "Tested weekly in May",
        "42%",
        lambda s: f"{s.curve('rapid_tested_last_7_days')[MAY].mean() / 1e5:.0%}",
    ),
    ("Tested daily in May", "10.0%", lambda s: f"{s.curve('rapid_tests')[MAY].mean() / 7e5:.1%}"),
    (
        "Ever tested, on 15 May",
        "49%",
        lambda s: f"{s.curve('ever_rapid_tested')['2021-05-15'] / 1e5:.0%}",
    ),
    (
        "Sensitivity of rapid tests",
        "just over 70%",
        lambda s: f"{s.part('true_positives', 'false_negatives').mean():.0%}",
    ),
    (
        "False among positive rapid tests",
        "60% to 93%",
        lambda s: "{:.0%} to {:.0%}".format(
            *s.part("false_positives", "true_positives").agg(["min", "max"])
        ),
    ),
    (
        "Most true positives, per million a day",
        "over 200",
        lambda s: f"{s.curve('true_positives').max() * 10 / 7:.0f}",
    ),
    (
        "Detection at 80+ over 5 to 14, in autumn",
        "1.80",
        lambda s: f"{s.detected('80+') / s.detected('5-14'):.2f}",
    ),
    (
        "Vaccinated in the last week",
        "41.4%",
        lambda s: f"{s.curve('vaccinated').iloc[-7:].mean() / 1e5:.1%}",
    ),
]


def main(folders: list[str]) -> None:
    studies = [Study(folder) for folder in folders]
    print("| Result | Paper |", " | ".join(folders), "|")
    print("|---" * (2 + len(folders)) + "|")
    for title, paper, figure in ROWS:
        print(
            f"| {title} | {paper} |",
            " | ".join(figure(one).replace("-", "−") for one in studies),
            "|",
        )


if __name__ == "__main__":
    main(sys.argv[1:])
