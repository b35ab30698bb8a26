"""What runs will cap, drop or assume, as far as that can be known without an epidemic."""

import numpy as np

from wavebreak import notices
from wavebreak.engine import foreseen_disease, history, initial, vaccination
from wavebreak.engine.advance import new_state
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.engine.transmission import season
from wavebreak.model import outcomes
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions.formula import Formula
from wavebreak.notices import Notice, say
from wavebreak.population.population import Population
from wavebreak.selection.evaluator import PERSONAL
from wavebreak.selection.values import ByLevel, Lifetime

FEW_BEDS = 20


def foresee(model: BoundModel, population: Population, *, lapses: bool) -> list[Notice]:
    """With `lapses`, also the doses that will lapse in the period, which runs count themselves."""
    foreseen_disease.refuse_the_impossible(model, population, model.spec.start)
    context = Context(model, population, new_state(model, population), Batch([0]))
    with notices.collected() as heard:
        history.lay_down(context, initial.plan(context))
        _doses(context, model.spec.days * lapses)
        _caps(context)
    return heard


def _doses(context: Context, days: int) -> None:
    first, burn_in = context.day, context.spec.initial.burn_in_days
    foreseeable = {
        name
        for name, one in context.spec.vaccination.vaccines.items()
        if not one.who or context.evaluator.lifetime(one.who.node) is not Lifetime.UNTIL_WRITE
    }
    lapsed = [0]
    for day in range(first, first + burn_in + days) if context.spec.vaccination.vaccines else ():
        context.turn_to(day)
        doses = vaccination.give_doses(context)
        lapsed.append(sum(one.lapsed[0] for name, one in doses.items() if name in foreseeable))
    early, late = sum(lapsed[: burn_in + 1]), sum(lapsed[burn_in + 1 :])
    for count, when in ((early, "In the burn-in"), (late, "In the period")):
        if count:
            amount = f"{when}, about {context.as_real_people(count)}"
            text = outcomes.DOSES_UNUSED.shortfall.format(amount).replace("lapsed", "lapse")
            say(Notice(text.replace("was due", "is due"), place="vaccination.vaccines"))


def _highest(context: Context, formula: Formula) -> float:
    """Among healthy people. What takes several traits to know is asked of a few of them."""
    evaluator, value = context.evaluator, context.evaluator.value(formula.node)
    if value is PERSONAL:
        some = np.linspace(0, context.copies.people - 1, 200).astype(np.uint32)
        value = evaluator.at(formula.node, some)
    return float(np.nanmax(value.values if isinstance(value, ByLevel) else value, initial=0))


def _caps(context: Context) -> None:
    spec, first = context.spec, context.day_of(context.spec.start)
    fixed: dict[Formula, float] = {}

    def highest(formula: Formula) -> float:
        if context.evaluator.lifetime(formula.node) is not Lifetime.RUN:
            return _highest(context, formula)
        if formula not in fixed:
            fixed[formula] = _highest(context, formula)
        return fixed[formula]

    context.turn_to(first)
    foreseen_disease.say_what_r0_assumes(context)
    stage = foreseen_disease.highest_factor(context)
    in_groups = {
        name: policy.multiplier
        for name, policy in spec.policies.items()
        if policy.multiplier
        and any(spec.networks[one].type != "random" for one in spec.networks_named(policy.networks))
    }
    found: dict[str, str] = {}
    for day in range(first, first + spec.days):
        context.turn_to(day)
        factor = stage * max(highest(one.transmissibility) for one in spec.strains.values())
        for name, network in spec.networks.items() if factor > 1 else ():
            product = factor * highest(network.infection_probability) * float(season(context, name))
            if product * highest(spec.disease.susceptibility) > 1:
                text = f"With strain and stage it comes to {product:.3g} on {context.date}"
                found.setdefault(
                    f"networks.{name}.infection_probability", f"{text}, and is capped at 1."
                )
        for name, multiplier in in_groups.items():
            if spec.policies[name].covers(context.date) and (value := highest(multiplier)) > 1:
                text = (
                    f"It is {value:.3g} on {context.date}. In groups and pairs it is capped at 1."
                )
                found.setdefault(f"policies.{name}.multiplier", text)
        for name, one in spec.disease.stages.items() if day == first else ():
            beds = float(context.head_count(one.beds_per_100k)) if one.beds_per_100k else 0.0
            if beds < FEW_BEDS and round(beds, 6) % 1:
                found[f"disease.stages.{name}.beds_per_100k"] = (
                    f"The simulated people have {beds:.3g} beds. A run has {int(beds)} or "
                    f"{int(beds) + 1}, so that the mean is right."
                )
    say(*(Notice(text, place=place) for place, text in found.items()))
