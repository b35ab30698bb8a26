"""Contact numbers and age mixing from diaries in the POLYMOD / socialcontactdata layout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from wavebreak.errors import suggest
from wavebreak.notices import Notice, say
from wavebreak.population.residents.columns import names, refuse_repeats
from wavebreak.selection.trait import Array
from wavebreak.tables import Table, TableSource, read_table

# A contact at several places counts for the first.
PLACES = ("home", "work", "school", "leisure", "transport", "otherplace")
SETTINGS = {"work": ["work"], "other": ["leisure", "otherplace"]}
FREQUENCIES = {"daily": [1], "weekly": [2], "random": [3, 4, 5]}
# Recurrent contacts become groups and rounds of pairs, so their number is bounded.
CAPS = {"work_daily": 15, "work_weekly": 14, "other_daily": 5, "other_weekly": 4}
DECADES = [*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+"]
WORKING_AGE = 15
EMPLOYED = PHYSICAL = UNDER_FIVE_MINUTES = 1  # The survey's codes.


def derive_contacts(
    participants: TableSource, contacts: TableSource, *, countries: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Contact numbers of six networks, and the age mixing of the two random ones.

    The frames have the columns network, contacts, probability and network, own, partner,
    probability. Diaries of the given countries, by default all, are pooled without weights.
    """
    contact_table = read_table(contacts)
    met = _usable_contacts(read_table(participants), contact_table, countries)
    employed = met[met["occupation"] == EMPLOYED]
    numbers, mixing = [], []
    for setting, places in SETTINGS.items():
        base = employed if setting == "work" else met
        here = base[base["place"].isin(places)]
        if setting == "work":
            here = here[here["weekday"].between(1, 5)]
        if here.empty:
            raise contact_table.error(
                f"No usable contact is left for the '{setting}' networks.",
                "Pool more countries, and check that the columns use POLYMOD's codes.",
            )
        for frequency, codes in FREQUENCIES.items():
            network, chosen = f"{setting}_{frequency}", here[here["frequency"].isin(codes)]
            per_person = chosen["person"].value_counts().reindex(base["person"].unique())
            numbers.append(_numbers(network, per_person.fillna(0).to_numpy(np.int64)))
            if frequency == "random":
                mixing.append(_mixing(network, chosen, at_work=setting == "work"))
    return pd.concat(numbers, ignore_index=True), pd.concat(mixing, ignore_index=True)


def _with_blanks(table: Table, column: str) -> Array:
    return table.numbers(column, allow_missing=True)


def _usable_contacts(people: Table, contacts: Table, countries: Sequence[str]) -> pd.DataFrame:
    """Close contacts with every needed answer, each beside the answers of its participant."""
    ids = names(people, "part_id")
    refuse_repeats(people, "part_id", ids)
    person = contacts.match("part_id", ids.tolist())
    at = [_with_blanks(contacts, f"cnt_{place}") == 1 for place in PLACES]
    met = pd.DataFrame(
        {
            "person": person,
            "own": _with_blanks(people, "part_age")[person],
            "occupation": _with_blanks(people, "part_occupation")[person],
            "weekday": _with_blanks(people, "dayofweek")[person],
            "partner": _partner_ages(contacts),
            "place": np.select(at, PLACES, ""),
            "frequency": _with_blanks(contacts, "frequency_multi"),
            "touch": _with_blanks(contacts, "phys_contact"),
            "duration": _with_blanks(contacts, "duration_multi"),
        }
    )
    close = (met["touch"] == PHYSICAL) | (met["duration"] > UNDER_FIVE_MINUTES)
    child_at_work = (met["place"] == "work") & (met["own"] < WORKING_AGE)
    wanted = _wanted_diaries(people, countries)[person]
    meant = met[wanted & close & ~child_at_work]
    usable = meant[meant["place"] != ""].dropna()
    text = (
        f"Of {wanted.sum():,} contacts in the chosen diaries, {wanted.sum() - len(meant):,} are "
        f"left out as not close or as a child's at work, and {len(meant) - len(usable):,} for a "
        "missing answer."
    )
    say(Notice(text, contacts.name))
    return usable


def _wanted_diaries(people: Table, countries: Sequence[str]) -> Array:
    wanted = np.ones(len(people), bool)
    if countries:
        home = people.text("country")
        for country in countries:
            if country not in home:
                raise people.error(
                    f"No participant is from '{country}'.",
                    suggest(country, home.tolist()),
                    column="country",
                )
        wanted &= np.isin(home, list(countries))
    if people.has("problems"):
        wanted &= people.text("problems") != "Y"
    return wanted


def _partner_ages(contacts: Table) -> Array:
    """The exact age, or else the middle of the range that the participant guessed."""
    exact = _with_blanks(contacts, "cnt_age_exact")
    if not contacts.has("cnt_age_est_min"):
        return exact
    low, high = (_with_blanks(contacts, f"cnt_age_est_{end}") for end in ("min", "max"))
    return np.where(np.isnan(exact), (low + high) / 2, exact)


def _numbers(network: str, per_person: Array) -> pd.DataFrame:
    people = _capped(per_person, CAPS[network]) if network in CAPS else np.bincount(per_person)
    if network in CAPS and (above := int((per_person > CAPS[network]).sum())):
        mean = people @ np.arange(len(people)) / people.sum()
        text = (
            f"{above:,} of {len(per_person):,} people have more than {CAPS[network]} contacts in "
            f"{network}, and are capped. The mean is {mean:.2f}, and was {per_person.mean():.2f}."
        )
        say(Notice(text))
    shares = people / people.sum()
    return pd.DataFrame({"network": network, "contacts": range(len(shares)), "probability": shares})


def _capped(per_person: Array, cap: int) -> Array:
    """People by number of contacts up to the cap, making up for the contacts that it cuts off.

    Those with none and the number of people stay, and counts do not rise from 1 contact on.
    Within that, the squared changes plus the squared loss of contacts are least.
    """
    people = np.bincount(per_person.clip(max=cap), minlength=cap + 1)
    # Counts that never rise are sums of drops that are never negative.
    from_drops = np.triu(np.ones((cap, cap)))
    strictly = 1e5
    terms = np.vstack([np.eye(cap), np.arange(1, cap + 1), np.full(cap, strictly)])
    goals = np.append(people[1:], [per_person.sum(), strictly * people[1:].sum()])
    drops, _ = nnls(terms @ from_drops, goals)
    return np.append(people[0], from_drops @ drops)


def _mixing(network: str, met: pd.DataFrame, *, at_work: bool) -> pd.DataFrame:
    count = len(DECADES)
    own, partner = ((met[side] // 10).clip(0, count - 1).astype(int) for side in ("own", "partner"))
    pairs = np.bincount(own * count + partner, minlength=count**2).reshape(count, count)
    if at_work:
        pairs[:, [0, -1]] = 0
    else:
        pairs[-1] = pairs[-2]  # Surveys reach too few people over 80.
    pairs[pairs.sum(axis=1) == 0] = 1
    return pd.DataFrame(
        {
            "network": network,
            "own": np.repeat(DECADES, count),
            "partner": np.tile(DECADES, count),
            "probability": (pairs / pairs.sum(axis=1, keepdims=True)).ravel(),
        }
    )
