"""The past before the burn-in: earlier infections and doses, each on its own date."""

import datetime
from collections.abc import Sequence

import numpy as np

from wavebreak.engine import dose_supply, immunity_lengths, initial, vaccination
from wavebreak.engine.allotment import allot, shares_by_cell, whole_numbers
from wavebreak.engine.context import Context
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Name, Timed
from wavebreak.model.sections.disease import MOST_DAYS_AGO, VaccinatedBefore
from wavebreak.model.sections.spec import Spec, find
from wavebreak.notices import Notice, say
from wavebreak.selection import draws
from wavebreak.selection.people import NO_IDS, People
from wavebreak.selection.trait import Array

YEARS_SUMMED = 3  # For a notice.


def days_before_burn_in(model: BoundModel) -> int:
    spec, rules = model.spec, model.spec.initial
    dates = [dose_supply.first_date(spec, one) for one in spec.vaccination.vaccines.values()]
    dates += [one.index[0].date() - datetime.timedelta(rules.lag_days) for one in model.cases[:1]]
    days = [(spec.start - date).days for date in dates]
    days += [one.days_ago[1] for one in rules.infected_before.values()]
    days += [
        one.days_ago[1] + max(_schedule(spec, one).values())
        for one in rules.vaccinated_before.values()
    ]
    days += [immunity_lengths.earliest_undated(model)] if rules.immune.written != 0 else []
    return int(np.clip(max(days, default=0) - rules.burn_in_days, 0, MOST_DAYS_AGO))


def lay_down(context: Context, seeding: initial.Seeding) -> None:
    _earlier_cases(context, seeding)
    _earlier_infections(context, seeding.seeded)
    _earlier_coverage(context)
    _earlier_doses(context)
    _say_what_steps_leave_out(context)
    _say_what_is_never_given(context)


def _days(context: Context, purpose: str, ids: Array, days_ago: Sequence[int | Array]) -> Array:
    uniform = draws.uniforms(initial.keys(context, purpose, "date"), ids)
    latest, earliest = (context.copies.for_each(np.array(one), ids) for one in days_ago)
    before = latest + (uniform * (earliest - latest + 1)).astype(np.int64)
    return context.day_of(context.spec.start) - before


def _recover(context: Context, ids: Array, days: Array, strain: Array | int) -> None:
    state = context.state
    state.ever_infected = state.ever_infected.plus(ids)
    state.infection_day.write(ids, np.maximum(days, 1))
    if np.any(strain):
        state.strain.write(ids, strain)


def _in_first_run(context: Context, ids: Array) -> int:
    return int(context.copies.tally(ids)[0])


def _earlier_cases(context: Context, seeding: initial.Seeding) -> None:
    ids, days = seeding.earlier, seeding.earlier_days
    strains = np.zeros(len(ids), np.uint8)
    for day in np.unique(days).tolist() if context.spec.initial.strains else ():
        strains[days == day] = initial.draw_strains(context, ids[days == day], day)
    _recover(context, ids, days, strains)
    if count := _in_first_run(context, ids):
        text = (
            f"About {context.as_real_people(count)} infections before "
            f"{context.spec.burn_in_start} count as recovered, each from its own date."
        )
        say(Notice(text, place="initial.cases"))


def _earlier_infections(context: Context, seeded: People) -> None:
    spec, rules = context.spec, context.spec.initial
    if rules.immune.written != 0:
        ids = _pick(context, "immune", rules.immune, seeded, seeded)
        latest, earliest = span = immunity_lengths.undated_span(context)
        _recover(context, ids, _days(context, "immune", ids, span), 0)
        immunity_lengths.keep_immune(context, ids)
        if _dates_matter(spec) and (count := _in_first_run(context, ids)):
            text = (
                f"{context.as_real_people(count)} infections have no date. They are spread evenly "
                f"from {earliest[0]} to {latest[0]} days before the start, with the first strain. "
                "To say otherwise, give them as [initial.infected_before.NAME], with share and "
                "days_ago."
            )
            say(Notice(text, place="initial.immune"))
    for name, group in rules.infected_before.items():
        purpose, taken = f"infected_before.{name}", seeded | context.state.ever_infected
        ids = _pick(context, purpose, group.share, taken, context.copies.nobody)
        strain = list(spec.strains).index(group.strain) if group.strain else 0
        _recover(context, ids, _days(context, purpose, ids, group.days_ago), strain)


def _dates_matter(spec: Spec) -> bool:
    nodes = (node for _, formula in find(Formula, spec) for node in formula.node.walk())
    return (
        spec.disease.waning is not None
        or spec.disease.immunity_days is not None
        or any(one.cross_protection or one.immune_escape.written for one in spec.strains.values())
        or any(isinstance(one, Name) and one.name == "days_since_infection" for one in nodes)
    )


def _pick(context: Context, purpose: str, share: Formula, taken: People, counted: People) -> Array:
    """Those who make up the share, from those not yet taken. The `counted` are part of it."""
    copies, keys = context.copies, initial.keys(context, purpose)
    free = copies.everyone - taken
    if (found := shares_by_cell(context, share)) is None:
        wanted = context.evaluator.chance(share, keys, copies.everyone)
        _say_if_short(context, purpose, ((wanted & taken) - counted).counts()[0])
        return (wanted & free).ids()
    cells, shares = found
    wanted = np.maximum(shares * cells.sizes(copies.everyone) - cells.sizes(counted), 0)
    _say_if_short(context, purpose, np.maximum(wanted - cells.sizes(free), 0)[0].sum())
    return allot(keys, free, cells, wanted[:, :, None])[0]


def _say_if_short(context: Context, purpose: str, missing: float) -> None:
    if missing >= 1:
        text = f"{context.as_real_people(missing)} of these people are left out: others come first."
        say(Notice(text, place=f"initial.{purpose}"))


def _schedule(spec: Spec, group: VaccinatedBefore) -> dict[str, int]:
    """The vaccines that led up to the latest, from the first dose on, with their days before it."""
    vaccines = spec.vaccination.vaccines
    name, schedule = group.vaccine, {group.vaccine: 0}
    for dose in range(vaccines[name].dose - 1, 0, -1):
        before = vaccines[name].follows or [one for one in vaccines if vaccines[one].dose == dose]
        for earlier in before[:1]:
            schedule = {earlier: schedule[name] + vaccines[name].gap_days} | schedule
            name = earlier
    return schedule


def _earlier_coverage(context: Context) -> None:
    spec, vaccines = context.spec, context.spec.vaccination.vaccines
    groups = spec.initial.vaccinated_before.items()
    for name, group in sorted(groups, key=lambda one: -vaccines[one[1].vaccine].dose):
        purpose = f"vaccinated_before.{name}"
        ids = _first_in_queue(context, purpose, group.share)
        days = _days(context, purpose, ids, group.days_ago)
        for vaccine, before in _schedule(spec, group).items():
            vaccination.vaccinate(context, vaccine, ids, np.maximum(days - before, 1))


def _first_in_queue(context: Context, purpose: str, share: Formula) -> Array:
    """Within each cell of the share. Refusers have had it only where the share leaves no choice."""
    copies, vaccinated = context.copies, context.state.vaccinated
    if (found := shares_by_cell(context, share)) is None:
        return _pick(context, purpose, share, vaccinated, copies.nobody)
    (cells, shares), free = found, copies.everyone - vaccinated
    sizes, wanted = cells.sizes(free), shares * cells.sizes(copies.everyone)
    _say_if_short(context, purpose, np.maximum(wanted - sizes, 0)[0].sum())
    counts = whole_numbers(initial.keys(context, purpose), wanted[:, :, None], sizes).ravel()
    if not counts.any():
        return NO_IDS
    ids = free.ids()
    cell = copies.copy_of(ids).astype(np.int64) * cells.count + (
        cells.of[ids] if len(cells.of) else 0
    )
    order = np.argsort(cell << 16 | vaccination.queue(context).places[ids], kind="stable")
    ends = np.cumsum(sizes) - sizes.ravel() + counts
    return np.sort(ids[order][np.arange(len(ids)) < np.repeat(ends, sizes.ravel())])


def _earlier_doses(context: Context) -> None:
    """The schedules' doses, day by day, so that the queue goes on from where they leave it."""
    spec, today = context.spec, context.day
    dates = [dose_supply.first_date(spec, one) for one in spec.vaccination.vaccines.values()]
    first = max(context.day_of(min(dates, default=context.date)), 1)
    given, lapsed, first_date = 0, 0, None
    for day in range(first, today):
        context.turn_to(day)
        for doses in vaccination.give_doses(context).values():
            given, lapsed = given + doses.given[0], lapsed + doses.lapsed[0]
        if not first_date and (given or _has_deliveries(context)):
            first_date = context.date
    context.turn_to(today)
    if given:
        text = (
            f"{context.as_real_people(given)} doses from {first_date} until the burn-in count as "
            "earlier doses, each on its own date. To leave them out, give the vaccine a start."
        )
        say(Notice(text, place="vaccination.vaccines"))
    if lapsed:
        text = (
            f"{context.as_real_people(lapsed)} earlier doses are dropped, as nobody who is willing "
            "was due on their day. Lower refusers or gap_days, or set keep_unused = true."
        )
        say(Notice(text, place="vaccination.vaccines"))


def _has_deliveries(context: Context) -> bool:
    vaccines = dose_supply.on_offer(context).values()
    return any(one.supply and dose_supply.delivered(context, one)[0].any() for one in vaccines)


def _say_what_is_never_given(context: Context) -> None:
    spec = context.spec
    earlier = (_schedule(spec, one) for one in spec.initial.vaccinated_before.values())
    had = {name for schedule in earlier for name in schedule}
    for name, vaccine in spec.vaccination.vaccines.items():
        if not (vaccine.supply or vaccine.who or name in had):
            text = "Nobody gets this vaccine. Give it daily_share, daily_doses or who."
            say(Notice(text, place=f"vaccination.vaccines.{name}"))


def _say_what_steps_leave_out(context: Context) -> None:
    spec, today = context.spec, context.day
    for name, vaccine in spec.vaccination.vaccines.items():
        nodes = vaccine.supply.node.walk() if vaccine.supply else ()
        dates = [one.dates[0] for one in nodes if isinstance(one, Timed)]
        first = dose_supply.first_date(spec, vaccine)
        if vaccine.start or not dates or min(dates) >= first:
            continue
        total = 0.0
        for day in range(max(context.day_of(min(dates)), today - YEARS_SUMMED * 365), today):
            context.turn_to(day)
            share = dose_supply.delivered(context, vaccine)[0].sum() / context.copies.people
            total += share * (context.date < first)
            if total >= 1:
                break
        context.turn_to(today)
        if total:
            text = (
                f"The schedule is dated from {min(dates)}, but doses begin on {first}. That leaves "
                f"out doses for {min(total, 1):.0%} of people. To count them, give the vaccine "
                f"start = {min(dates)}."
            )
            say(Notice(text, place=f"vaccination.vaccines.{name}"))
