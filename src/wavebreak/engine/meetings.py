"""Who is in which network today: schedules, then policies, then withdrawal."""

from dataclasses import dataclass

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.engine.gathering import NO_KEYS, NO_SHARES, Gathering
from wavebreak.engine.withdrawal import Withdrawal
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.vocabulary import WEEKDAYS
from wavebreak.model.sections.measures import Policy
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
        self._dead_this_morning = context.state.dead
        policies, names = context.in_force(context.spec.policies), context.spec.networks
        self.turnouts = {name: _turnout(context, name, policies) for name in names}

    def gatherings(self, network: str) -> list[Gathering]:
        """Without those who withdraw."""
        planned = self.turnouts[network].gatherings
        if not planned:
            return []
        away = self.withdrawal.away_from(network)
        if away.is_nobody:
            return planned
        staying = {people: people - away for people in {one.people for one in planned}}
        return [one.with_people(staying[one.people], _less(one.extra, away)) for one in planned]

    def people(self, relation: str, network: str, among: People) -> People:
        turnout, dead = self.turnouts[network], self.context.state.dead
        if relation == "expected":
            return (among & turnout.expected) - dead
        if turnout.allowed.is_nobody:
            return turnout.allowed
        among = (among & turnout.allowed) - self.withdrawal.away_from(network)
        if dead is not self._dead_this_morning:
            among -= dead
        if relation == "attending":
            return among
        there = (
            self._there(one, among if one.people is turnout.allowed else among & one.people)
            for one in turnout.gatherings
        )
        return union(there, among.copies)

    def _there(self, gathering: Gathering, among: People) -> People:
        context, name = self.context, gathering.network
        layers = context.population.layers(name)
        if gathering.extra is None:
            return gathering.passing_draws(
                among & layers[gathering.layer].members if len(layers) > 1 else among
            )
        if isinstance(trait := gathering.contacts, str):
            regular = among & context.memo(
                ("has contacts", trait),
                lambda: context.copies.where(context.population.trait(trait).values() > 0),
            )
        else:
            regular = draws.chance(context.keys("contacts", name), 1 - trait[0], among)
        return regular | (among & gathering.extra)


def _less(people: People | None, away: People) -> People | None:
    return None if people is None else people - away


def _turnout(context: Context, name: str, policies: dict[str, Policy]) -> Turnout:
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
    gatherings = [_in_groups(context, name, one, allowed, multipliers) for one in layers]
    return Turnout(expected, allowed, gatherings)


def _layers_today(context: Context, name: str) -> tuple[list[int], People]:
    """The sessions or rounds of this weekday, and their members."""
    rounds, weekday = context.spec.networks[name].rounds, WEEKDAYS[context.date.weekday()]

    def find() -> tuple[list[int], People]:
        layers = context.population.layers(name)
        numbers = [n for n in range(len(layers)) if not rounds or rounds[n] == weekday]
        return numbers, union((layers[n].members for n in numbers), context.copies)

    return context.memo(("layers", name, weekday if rounds else None), find)


def _in_groups(
    context: Context, name: str, layer: int, people: People, multipliers: Multipliers
) -> Gathering:
    evaluator, deferred = context.evaluator, []
    for label, (who, multiplier) in multipliers.items():
        bound, keys = evaluator.who(who, people), context.keys("multiplier", label, name, layer)
        if bound is not people or not evaluator.is_same_within_runs(multiplier):
            people = (people - bound) | evaluator.chance(multiplier, keys, bound)
        elif (shares := evaluator.number(multiplier)).min() < 1:
            deferred.append((keys.by_run, context.copies.one_each(shares, float)))
    if not deferred:
        return Gathering(name, layer, context.day, people)
    draw_keys, draw_shares = map(np.array, zip(*deferred, strict=True))
    return Gathering(name, layer, context.day, people, draw_keys, draw_shares)


def _at_random(
    context: Context, name: str, people: People, multipliers: Multipliers
) -> list[Gathering]:
    """A multiplier that differs between people becomes the highest one for all, with the others
    sitting out so often that their mean number of contacts is right."""
    evaluator, network = context.evaluator, context.spec.networks[name]
    overall = np.ones(context.copies.count)
    for label, (who, multiplier) in multipliers.items():
        bound = evaluator.who(who, people)
        if bound is people and evaluator.is_same_within_runs(multiplier):
            overall = overall * evaluator.number(multiplier)
            people &= context.copies.whole(overall > 0)
            continue
        free = people - bound
        highest = np.maximum(evaluator.highest(multiplier, bound), free.counts() > 0)
        keys = context.keys("multiplier", label, name)
        # The margin keeps rounding from turning "always" into a draw.
        scale = (1 + 1e-12) / np.where(highest > 0, highest, np.inf)
        people = evaluator.chance(multiplier, keys, bound, scale) | draws.chance(keys, scale, free)
        overall = overall * highest
    if not overall.any():
        return []
    extra = evaluator.nobody
    if rule := network.extra:
        extra = evaluator.chance(
            rule.probability, context.keys("extra", name), evaluator.who(rule.who, people)
        )
    contacts = context.model.contacts.get(name, str(network.contacts))
    mixing = context.model.mixing[name]
    return [
        Gathering(
            name, 0, context.day, people, NO_KEYS, NO_SHARES, extra, overall, contacts, mixing
        )
    ]
