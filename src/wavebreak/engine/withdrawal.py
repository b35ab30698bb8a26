"""Who stays away from which network, because of symptoms, tests or any other reaction."""

from wavebreak.engine import ledger
from wavebreak.engine.context import Context
from wavebreak.model import outcomes
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Name, PythonFunction
from wavebreak.model.sections.measures import Reaction
from wavebreak.selection.caching import caches_are_on
from wavebreak.selection.people import People, union

CHANGED_BY_TESTS = ("days_since_rapid_test", "days_since_positive_rapid_test")


class Withdrawal:
    """Worked out when asked for, and again after the tests where their results matter."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.in_force = context.in_force(context.spec.reactions)
        self.reactions = {name: one for name, one in self.in_force.items() if one.stops_tests}
        self._reasons: dict[str, People] = {}
        self._complying: dict[str, dict[Formula, People]] = {}
        self._away: dict[tuple[Formula, ...], People] = {}

    def learn_test_results(self) -> None:
        self.reactions = self.in_force
        self._away = {}
        for name in filter(self._reads_tests, list(self._reasons)):
            del self._reasons[name], self._complying[name]

    def _reads_tests(self, name: str) -> bool:
        def reads() -> bool:
            reaction = self.in_force[name]
            return any(
                isinstance(node, PythonFunction)
                or (isinstance(node, Name) and node.name in CHANGED_BY_TESTS)
                for formula in (reaction.who, reaction.share, *reaction.share_in.values())
                for node in formula.node.walk()
            )

        return not caches_are_on() or self.context.memo(("reads tests", name), reads)

    def away_from(self, network: str) -> People:
        kind = self.context.spec.networks[network].kind or network
        return self._with_shares(
            tuple(
                one.share_in.get(network) or one.share_in.get(kind) or one.share
                for one in self.reactions.values()
            )
        )

    def _with_shares(self, shares: tuple[Formula, ...]) -> People:
        if shares not in self._away:
            rules = zip(self.reactions.items(), shares, strict=True)
            sets = [self._withdrawing(name, reaction, share) for (name, reaction), share in rules]
            self._away[shares] = union(
                [self.context.state.without_contacts, *sets], self.context.copies
            )
        return self._away[shares]

    def _withdrawing(self, name: str, reaction: Reaction, share: Formula) -> People:
        by_share = self._complying.setdefault(name, {})
        if name not in self._reasons:
            self._reasons[name] = self.context.evaluator.who(reaction.who)
        if share not in by_share:
            by_share[share] = self.context.complying(
                share, reaction.compliance, self._reasons[name]
            )
        return by_share[share]

    def settle(self) -> None:
        """Fix today's answers before health changes, and count the isolated: those who withdraw
        by a reaction's general share."""
        for network in self.context.spec.networks:
            self.away_from(network)
        state = self.context.state
        shares = tuple(reaction.share for reaction in self.reactions.values())
        isolated = self._with_shares(shares) - state.without_contacts
        if self.context.spec.reactions:
            ledger.count(self.context, outcomes.ISOLATED, isolated)
            ledger.count(self.context, outcomes.ISOLATED_NEEDLESSLY, isolated - state.infected)
