"""Who is in which network today: plans, then policies, then withdrawal."""

from dataclasses import dataclass, replace

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.gathering import Gathering
from wavebreak.engine.withdrawal import Withdrawal
from wavebreak.model.formula import Formula
from wavebreak.model.measures import Policy
from wavebreak.model.vocabulary import WEEKDAYS
from wavebreak.selection import draws
from wavebreak.selection.people import People, union

Multipliers = dict[str, tuple[Formula, Formula]]  # By policy: to whom it applies, and its value.


@dataclass(frozen=True)
class Turnout:
    expected: People
    allowed: People  # After closures and attendance rules.
    gatherings: list[Gathering]  # After multipliers too.


class Meetings:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.withdrawal = Withdrawal(context)
        policies = context.in_force(context.spec.policies)
        plans = context.each(lambda name: _plan(context, name, policies), context.spec.networks)
        self.plans = dict(zip(context.spec.networks, plans, strict=True))

    def gatherings(self, network: str) -> list[Gathering]:
        """Without those who withdraw."""
        planned = self.plans[network].gatherings
        if not planned:
            return []
        away = self.withdrawal.away_from(network)
        staying = {people: people - away for people in {one.people for one in planned}}
        return [replace(one, people=staying[one.people], extra=one.extra - away) for one in planned]

    def people(self, relation: str, network: str, among: People) -> People:
        plan = self.plans[network]
        if relation == "expected" or plan.allowed.is_nobody:
            return among & (plan.expected if relation == "expected" else plan.allowed)
        among = (among & plan.allowed) - self.withdrawal.away_from(network)
        if relation == "attending":
            return among
        there = (
            self._there(one, among if one.people is plan.allowed else among & one.people)
            for one in plan.gatherings
        )
        return union(there, among.size)

    def _there(self, gathering: Gathering, among: People) -> People:
        context, name = self.context, gathering.network
        network, layers = context.spec.networks[name], context.population.layers(name)
        if network.type != "random":
            return gathering.passing_draws(
                among & layers[gathering.layer].members if len(layers) > 1 else among
            )
        if isinstance(network.contacts, str):
            regular = among & People.from_mask(context.trait(network.contacts).values() > 0)
        else:
            regular = draws.chance(
                context.key("contacts", name), 1 - context.model.contacts[name][0], among
            )
        return regular | (among & gathering.extra)


def _plan(context: Context, name: str, policies: dict[str, Policy]) -> Turnout:
    evaluator, network = context.evaluator, context.spec.networks[name]
    layers, members = _layers_today(context, name)
    expected = allowed = evaluator.who(network.meets, members)
    multipliers: Multipliers = {}
    for label, policy in policies.items():
        if name not in policy.networks and network.kind not in policy.networks:
            continue
        if policy.closed or policy.attend:
            bound = evaluator.who(policy.who, allowed)
            coming = (
                evaluator.who(policy.attend, bound)
                if policy.attend and not policy.closed
                else evaluator.nobody
            )
            allowed = allowed if coming is bound else (allowed - bound) | coming
        if policy.multiplier:
            multipliers[label] = policy.who, policy.multiplier
    if allowed.is_nobody:
        return Turnout(expected, allowed, [])
    if network.type == "random":
        return Turnout(expected, allowed, _at_random(context, name, allowed, multipliers))
    return Turnout(
        expected, allowed, [_in_groups(context, name, one, allowed, multipliers) for one in layers]
    )


def _layers_today(context: Context, name: str) -> tuple[list[int], People]:
    """The sessions or rounds of this weekday, and their members."""
    rounds, weekday = context.spec.networks[name].rounds, WEEKDAYS[context.date.weekday()]
    key = ("layers", name, weekday if rounds else None)
    if key not in context.memo:
        layers = context.population.layers(name)
        numbers = [n for n in range(len(layers)) if not rounds or rounds[n] == weekday]
        context.memo[key] = numbers, union((layers[n].members for n in numbers), context.size)
    return context.memo[key]


def _in_groups(
    context: Context, name: str, layer: int, people: People, multipliers: Multipliers
) -> Gathering:
    evaluator, deferred = context.evaluator, {}
    for label, (who, multiplier) in multipliers.items():
        bound, key = evaluator.who(who, people), context.key("multiplier", label, name, layer)
        if bound is not people or not evaluator.is_same_for_all(multiplier):
            people = (people - bound) | evaluator.chance(multiplier, key, bound)
        elif (share := evaluator.number(multiplier)) < 1:
            deferred[key] = share
    keys, shares = np.array(list(deferred), np.uint64), np.array(list(deferred.values()), float)
    return Gathering(name, layer, context.day, people, evaluator.nobody, 1.0, keys, shares)


def _at_random(
    context: Context, name: str, people: People, multipliers: Multipliers
) -> list[Gathering]:
    """A multiplier that differs between people becomes the highest one for all, with the others
    sitting out so often that their mean number of contacts is right."""
    evaluator, overall = context.evaluator, 1.0
    for label, (who, multiplier) in multipliers.items():
        bound = evaluator.who(who, people)
        free = people - bound
        highest = max(evaluator.ceiling(multiplier, bound), 0.0 if free.is_nobody else 1.0)
        if highest == 0:
            return []
        key = context.key("multiplier", label, name)
        scale = (
            1 + 1e-12
        ) / highest  # The margin keeps rounding from turning "always" into a draw.
        people = evaluator.chance(multiplier, key, bound, scale) | draws.chance(key, scale, free)
        overall *= highest
    extra = evaluator.nobody
    if rule := context.spec.networks[name].extra:
        extra = evaluator.chance(
            rule.probability, context.key("extra", name), evaluator.who(rule.who, people)
        )
    return [Gathering(name, 0, context.day, people, extra, overall)]
