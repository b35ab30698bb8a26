"""Colours that colour-blind readers can tell apart, and one for each scenario."""

from collections import Counter
from collections.abc import Iterable, Sequence

INK, MUTED, FAINT = "#1c2733", "#5b6773", "#e4e8ec"
GREY = "#a3adb8"
# Okabe and Ito's palette without its yellow, and then colours from Paul Tol's.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"),
    *("#332288", "#999933", "#882255", "#44aa99", "#ddcc77", "#777777"),
)
MAIN, WARNING = COLOURS[0], COLOURS[3]


def in_turn(names: Iterable[str]) -> dict[str, str]:
    return {name: COLOURS[place % len(COLOURS)] for place, name in enumerate(names)}


def for_parts(names: Iterable[str]) -> dict[str, str]:
    """For what stands beside scenarios and is none, from the other end of the palette."""
    order = (6, 9, 10, 8, 7, 11, 5, 4, 3, 2, 1, 0)
    return {name: COLOURS[order[place % len(order)]] for place, name in enumerate(names)}


def for_scenarios(names: Sequence[str], charts: Sequence[Sequence[str]]) -> dict[str, str]:
    """The first has the main colour. Others share one only if no chart shows them together."""
    chosen = {names[0]: MAIN}
    for name in dict.fromkeys([*(name for chart in charts for name in chart), *names]):
        taken = Counter(chosen.get(other) for chart in charts if name in chart for other in chart)
        chosen.setdefault(name, min(COLOURS[1:], key=taken.__getitem__))
    return chosen
