"""Turns the arrays of a checkpoint of format 1 into today's state."""

import json
from collections.abc import Mapping

import numpy as np

from wavebreak.engine import reproduction
from wavebreak.engine.batch import Batch
from wavebreak.engine.calendar import CODE_BITS, Calendar
from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.series import trailing_sum
from wavebreak.engine.state import EARLIEST_DAY, LineListDay, State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.population.population import Population
from wavebreak.selection.draws import make_key
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array

SAME_SETS = (
    *("infected", "infectious", "symptomatic", "dead", "without_contacts", "recovered", "immune"),
    *("vaccinated", "ever_rapid_tested", "awaiting_pcr", "backlog", "backlog_positive"),
    "known_case",
)
SAME_COLUMNS = (
    *("strain", "symptom_onset", "doses", "vaccine", "rapid_test", "positive_rapid_test"),
    *("positive_pcr", "negative_pcr", "traced"),
)
COLUMNS = {name: name for name in SAME_COLUMNS} | {
    "infection": "infection_day",
    "infectious_day": "infectious_from",
    "dose": "dose_day",
    "sampled": "sample_day",
}
CALENDARS = {
    "initial": "seeds_due",
    "course": "stages_due",
    "pcr": "results_due",
    "tracing": "contacts_due",
}
R_WINDOW, R_WARM_UP = 8, 14


def migrated(arrays: Mapping[str, Array], model: BoundModel, population: Population) -> State:
    """`model` is the version that was in force."""
    copies = population.copies
    state = State(copies, EARLIEST_DAY)
    state.day = int(arrays["day"])

    def people(name: str) -> People:
        return People(arrays[f"set/{name}"], copies) if f"set/{name}" in arrays else copies.nobody

    for name in SAME_SETS:
        setattr(state, name, people(name))
    state.stages = {name: people(f"stage/{name}") for name in model.spec.disease.stages}
    for old, new in COLUMNS.items():
        if f"column/{old}" in arrays:
            getattr(state, new).restore(arrays[f"column/{old}"])
    for old, new in CALENDARS.items():
        if f"calendar/{old}" in arrays:
            setattr(state, new, Calendar.from_array(arrays[f"calendar/{old}"]))
    if "column/reinfection" in arrays:
        state.earlier_infections.restore((arrays["column/reinfection"] > 0).astype(np.uint16))
    state.ever_infected = state.infection_day.within(1, state.day, copies)
    state.infected_yesterday = np.array([arrays.get("array/infected_yesterday", 0)])
    state.last_infectious_from = int(arrays.get("array/last_onset", 0))
    days = range(state.day - 7, state.day)
    state.recently_recorded = tuple(arrays.get(f"array/recorded/{n % 7}", NO_IDS) for n in days)
    state.triggers = {name: one[:, None] for name, one in _under(arrays, "array/trigger/").items()}
    for name, infections in _under(arrays, "array/infections/").items():
        origins = arrays[f"array/origins/{name}"].tolist()
        state.line_list.append(LineListDay(int(name), infections, origins))
    for name, found in _under(arrays, "array/detections/").items():
        state.detections.append(np.vstack([found, np.full(found.shape[1], int(name))]))
    for name, rule in _under(arrays, "array/met/").items():
        if not name.endswith("/keys"):
            day, network, layer = name.split("/")
            is_random = model.spec.networks[network].type == "random"
            draws = arrays[f"array/met/{name}/keys"][:, None].copy(), rule[1:, None].copy()
            contacts = model.contacts.get(network, str(model.spec.networks[network].contacts))
            extra = people(f"met/{name}/extra") if is_random else None
            place = network, int(layer), int(day), people(f"met/{name}")
            state.gatherings.append(
                Gathering(*place, *draws, extra, rule[:1].copy(), contacts, model.mixing[network])
            )
    # Drawn anew, those who refused would mostly be willing.
    for purpose in ("refusers", "queue"):
        state.queue_keys[purpose] = np.array([make_key(model.spec.population.seed, purpose)])
    _protection(arrays, model, state, people("protected"))
    _results(arrays, Context(model, population, state, Batch([0])))
    return state


def _under(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    return {key.removeprefix(prefix): one for key, one in arrays.items() if key.startswith(prefix)}


def _protection(
    arrays: Mapping[str, Array], model: BoundModel, state: State, protected: People
) -> None:
    """Format 1 does not know which vaccine protects. It is taken to be the latest."""
    for code, name in enumerate(model.spec.vaccination.vaccines, 1):
        own = protected & state.vaccine.within(code, code, state.copies)
        state.protected = {**state.protected, name: own}
        if f"column/dose/{name}" in arrays:
            state.earlier_dose_day[name] = state.new_column()
            state.earlier_dose_day[name].restore(arrays[f"column/dose/{name}"])
    if "calendar/protection" in arrays:
        days, entries = arrays["calendar/protection"]
        ids = (entries >> CODE_BITS).astype(np.uint32)
        state.protection_due.add(days, ids, state.vaccine.at(ids))


def _results(arrays: Mapping[str, Array], context: Context) -> None:
    """The days so far keep their R as it was defined then. New outcomes have no value."""
    state, done = context.state, max(context.row, 0)
    for key, values in _under(arrays, "ledger/").items():
        state.ledger[tuple(json.loads(key))] = values[:, None].astype(float)
    for _, by, group in [key for key in state.ledger if key[0] == "_ended"]:
        ended, offspring = (
            trailing_sum(state.ledger.pop((name, by, group)), R_WINDOW)
            for name in ("_ended", "_offspring")
        )
        sizes = context.copies.people if by == "all" else context.population.levels(by).sizes
        immune = state.ledger["immune", by, group]
        with np.errstate(all="ignore"):
            r_t = offspring / ended
            r_t[:R_WARM_UP] = np.nan
            without_immunity = np.where(immune < sizes, r_t * sizes / (sizes - immune), np.nan)
        for name, values in (("r_t", r_t), ("r_t_without_immunity", without_immunity)):
            values[done:] = 0
            state.ledger[name, by, group] = values
        for outcome in context.outcomes.values():
            if outcome.kind != "ratio" and (outcome.name, by, group) not in state.ledger:
                is_counted = outcome.condition or outcome.shortfall
                if is_counted and (by == "all" or outcome.by_group):
                    state.ledger[outcome.name, by, group] = np.zeros_like(immune)
                    state.ledger[outcome.name, by, group][:done] = (
                        np.nan if outcome.condition else 0
                    )
    today = state.day
    for day in range(state.first_day, today):
        context.turn_to(day)
        infected = state.infection_day.within(day, day, state.copies)
        reproduction.count_infections(context, infected.ids())
