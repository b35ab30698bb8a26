"""Checks that a schedule has a value, and an allowed one, on every day on which it is read."""

import datetime
import math
from collections.abc import Mapping

from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Choice, Constant, Daily, Lookup, Name, Node, Timed

DAY = datetime.timedelta(1)


def check_schedule(
    formula: Formula, first: datetime.date, last: datetime.date, written_in: Mapping[Node, Formula]
) -> None:
    """Values that come out of arithmetic are checked on the day that they are computed."""

    def check(node: Node, first: datetime.date, last: datetime.date, is_result: bool) -> None:
        if first > last or (not is_result and isinstance(node, Constant | Name)):
            return
        values: list[float] = []
        match node:
            case Constant(value=float() as value):
                values = [value]
            case Lookup():
                values = [v for v in (*node.values, node.otherwise) if not math.isnan(v)]
            case Daily():
                end = node.first + (len(node.values) - 1) * DAY
                if node in written_in and (node.first > first or end < last):
                    raise written_in[node].error(
                        f"the table runs from {node.first} to {end}, "
                        f"but is read from {first} to {last}",
                        'Add the missing dates, or set beyond = "hold" or "zero".',
                    )
                values = [node.values.min(), node.values.max()]
            case Timed(ramp=False):
                if node.dates[0] > first:
                    raise written_in[node].error(
                        f"the steps begin on {node.dates[0]}, but are read from {first}",
                        f"Add a step on {first} or earlier.",
                    )
                ends = [*(date - DAY for date in node.dates[1:]), last]
                for step, begins, ends_on in zip(node.values, node.dates, ends, strict=True):
                    check(step, max(begins, first), min(ends_on, last), is_result)
                return
        if values and is_result:
            formula.check_range(min(values), max(values))
        for child in node.children():
            passes_on = isinstance(node, Timed) or (
                isinstance(node, Choice) and child is not node.condition
            )
            check(child, first, last, is_result and passes_on)

    check(formula.node, first, last, is_result=True)
