"""What is refused or assumed of a disease, as far as that can be known without an epidemic."""

import datetime

from wavebreak.engine import calibration, durations, infectiousness
from wavebreak.engine.advance import new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.contact_sample import Healthy, lattice
from wavebreak.engine.context import Context
from wavebreak.engine.course_sample import Courses, some_people
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.loading.members import values_for
from wavebreak.notices import Notice, say
from wavebreak.population.population import Population


def refuse_the_impossible(model: BoundModel, population: Population, since: datetime.date) -> None:
    """Durations, branches and an R0 that cannot be, which would otherwise stop a run midway."""
    disease, ids = model.spec.disease, some_people(population)
    healthy = Healthy(model, population, {})
    if any(one.ways for one in disease.stages.values()):
        Courses(healthy, ids)
    if (lasts := disease.immunity_days) is not None:
        durations.draw(healthy.evaluator, lasts, ids, lambda: lattice(len(ids), 0))
    if disease.r0:
        runs = calibration.Varied(model, values_for(model.members, range(model.spec.runs)))
        highest = {int(runs.values[key].argmax()) for key in runs.keys_read_by(disease.r0)}
        for batch in [Batch([run], runs.of_run(run)) for run in highest] or [Batch([0])]:
            _solve_for_the_highest_r0(
                Context(model, population, new_state(model, population), batch), since
            )


def _solve_for_the_highest_r0(context: Context, since: datetime.date) -> None:
    def r0_on(day: int) -> float:
        assert context.spec.disease.r0
        context.turn_to(day)
        return float(context.evaluator.number(context.spec.disease.r0).max())

    days = range(
        context.day_of(max(since, context.spec.start)), context.day_of(context.spec.end) + 1
    )
    context.turn_to(max(days, key=r0_on))
    calibration.solutions_today(context)


def highest_factor(context: Context) -> float:
    """That R0 and the stages put on an infection probability today."""
    stages, ids = context.spec.disease.stages.values(), some_people(context.population)
    curves = infectiousness.stage_factors(context).curves.max(axis=(1, 2))
    highest = [context.evaluator.numbers(one.infectiousness, ids).max() for one in stages]
    return float((curves * highest).max() * calibration.scale(context)[0])


def say_what_r0_assumes(context: Context) -> None:
    if not (spec := context.spec).disease.r0:
        return
    solution = calibration.solutions_today(context)[0]
    text = f"The networks' infection probabilities are multiplied by {solution.factor:.3g}."
    if spec.initial.cases is None:
        text += " First cases that are drawn are typical ones, who have more contacts than others."
    say(Notice(text, place="disease.r0", kind="understood"))
    for name in calibration.calibration_of(context).contacts.model.spec.networks:
        if (first_day := solution.networks.get(name)) is None:
            text = "Nobody meets here in the first weeks, so R0 leaves this network out."
            say(Notice(text, place=f"networks.{name}"))
        elif first_day:
            date = spec.start + datetime.timedelta(first_day)
            text = f"R0 holds for the week from {date}, in which more come than in the first."
            say(Notice(text, place=f"networks.{name}.meets"))
