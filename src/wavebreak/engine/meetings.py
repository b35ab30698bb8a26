"""Who is in which network today: plans, then policies, then withdrawal."""

from dataclasses import dataclass

from wavebreak.engine.today import Today
from wavebreak.engine.withdrawal import Withdrawal
from wavebreak.model.measures import Policy
from wavebreak.model.vocabulary import WEEKDAYS
from wavebreak.selection import draws
from wavebreak.selection.people import People, union


@dataclass(frozen=True)
class Gathering:
    """One session, round or random network on one day."""

    network: str
    layer: int
    day: int
    people: People
    extra: People  # Random networks: those with one more contact.
    multiplier: float  # Random networks: a factor on everyone's contacts.


@dataclass(frozen=True)
class Plan:
    expected: People
    allowed: People  # After closures and attendance rules.
    gatherings: list[Gathering]  # After multipliers too.


class Meetings:
    def __init__(self, today: Today) -> None:
        self.today = today
        self.withdrawal = Withdrawal(today)
        policies = today.in_force(today.spec.policies)
        plans = today.each(lambda name: _plan(today, name, policies), today.spec.networks)
        self.plans = dict(zip(today.spec.networks, plans, strict=True))

    def gatherings(self, network: str) -> list[Gathering]:
        """With only those who are present."""
        planned = self.plans[network].gatherings
        away = self.withdrawal.away_from(network) if planned else self.today.evaluator.nobody
        return [
            Gathering(
                network, one.layer, one.day, one.people - away, one.extra - away, one.multiplier
            )
            for one in planned
        ]

    def people(self, relation: str, network: str) -> People:
        plan = self.plans[network]
        if relation == "expected":
            return plan.expected
        if relation == "attending":
            return plan.allowed - self.withdrawal.away_from(network)
        there = union(map(self._with_contacts, plan.gatherings), self.today.size)
        return there if there.is_nobody else there - self.withdrawal.away_from(network)

    def _with_contacts(self, gathering: Gathering) -> People:
        today, name = self.today, gathering.network
        network = today.spec.networks[name]
        if network.type != "random":
            return gathering.people
        if isinstance(network.contacts, str):
            trait = today.trait(network.contacts)
            regular = gathering.people & People.from_mask(trait.values() > 0)
        else:
            some = 1 - today.model.contacts[name][0]
            regular = draws.chance(today.key("contacts", name), some, gathering.people)
        return regular | gathering.extra


def _plan(today: Today, name: str, policies: dict[str, Policy]) -> Plan:
    evaluator, network = today.evaluator, today.spec.networks[name]
    layers = dict(enumerate(today.population.layers(name)))
    if network.type == "pairs":
        weekday = WEEKDAYS[today.date.weekday()]
        layers = {n: layer for n, layer in layers.items() if network.rounds[n] == weekday}
    members = union((layer.members for layer in layers.values()), today.size)
    expected = allowed = evaluator.who(network.meets, members)
    policies = {
        n: one
        for n, one in policies.items()
        if name in one.networks or network.kind in one.networks
    }
    for policy in policies.values():
        if policy.closed or policy.attend:
            bound = evaluator.who(policy.who, allowed)
            if policy.attend and not policy.closed:
                bound -= evaluator.who(policy.attend, bound)
            allowed -= bound
    if allowed.is_nobody:
        return Plan(expected, allowed, [])
    if network.type == "random":
        return Plan(expected, allowed, _at_random(today, name, allowed, policies))
    gatherings = []
    for number, layer in layers.items():
        people = allowed & layer.members if len(layers) > 1 else allowed
        for label, policy in policies.items():
            if policy.multiplier:
                bound = evaluator.who(policy.who, people)
                key = today.key("multiplier", label, name, number)
                people = (people - bound) | evaluator.chance(policy.multiplier, key, bound)
        gatherings.append(Gathering(name, number, today.day, people, evaluator.nobody, 1.0))
    return Plan(expected, allowed, gatherings)


def _at_random(
    today: Today, name: str, people: People, policies: dict[str, Policy]
) -> list[Gathering]:
    """A multiplier that differs between people becomes the highest one for all, with the others
    sitting out so often that their mean number of contacts is right."""
    evaluator, multiplier = today.evaluator, 1.0
    for label, policy in policies.items():
        if not policy.multiplier:
            continue
        bound = evaluator.who(policy.who, people)
        free = people - bound
        highest = max(evaluator.ceiling(policy.multiplier, bound), 0.0 if free.is_nobody else 1.0)
        if highest == 0:
            return []
        key = today.key("multiplier", label, name)
        # The margin keeps rounding from turning "always" into a draw.
        scale = (1 + 1e-12) / highest
        people = evaluator.chance(policy.multiplier, key, bound, scale) | draws.chance(
            key, scale, free
        )
        multiplier *= highest
    extra = evaluator.nobody
    if rule := today.spec.networks[name].extra:
        extra = evaluator.chance(
            rule.probability, today.key("extra", name), evaluator.who(rule.who, people)
        )
    return [Gathering(name, 0, today.day, people, extra, multiplier)]
