"""Picks an exact number of people from each cell of each run, such as each age or each county."""

from dataclasses import dataclass

import numpy as np

from wavebreak.engine.context import Context
from wavebreak.model.expressions.formula import Formula
from wavebreak.model.expressions.nodes import Daily, Name
from wavebreak.selection import draws
from wavebreak.selection.bits import ONE, lowest_one
from wavebreak.selection.compiled import kernel
from wavebreak.selection.draws import Keys, unit
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array
from wavebreak.selection.values import ByLevel

MOST_CELLS = 512  # Of a share. With more, each person is drawn alone.


@dataclass(frozen=True)
class Cells:
    of: Array  # By id. Empty if there is only one cell.
    count: int

    def sizes(self, among: People) -> Array:
        """[run, cell]"""
        if self.count == 1:
            return among.counts()[:, None]
        return _sizes(among.words, self.of, among.copies.count, self.count)


ONE_CELL = Cells(np.empty(0, np.uint32), 1)


def shares_by_cell(context: Context, share: Formula) -> tuple[Cells, Array] | None:
    """The cells within which a share is the same, and its value by run and cell."""
    evaluator = context.evaluator
    if evaluator.is_same_within_runs(share):
        return ONE_CELL, context.copies.one_each(evaluator.number(share), float)[:, None]
    value = evaluator.value(share.node)
    reads = (one for one in share.node.walk() if isinstance(one, Name | Daily))
    # The levels of a computed trait depend on who else is in the batch.
    is_listed = all(
        not isinstance(one, Name) or context.model.binder.trait(one.name).levels is not None
        for one in reads
    )
    if not (isinstance(value, ByLevel) and value.trait and is_listed):
        return None
    if value.trait.level_count > MOST_CELLS:
        return None
    evaluator.highest(share, evaluator.everyone)  # Refuses what is no share.
    cells = Cells(value.trait.codes.astype(np.uint32), value.trait.level_count)
    return cells, np.nan_to_num(np.broadcast_to(value.values, (context.copies.count, cells.count)))


def whole_numbers(keys: Keys, expected: Array, sizes: Array) -> Array:
    """From [run, cell, lot]. Each number, and each cell's and run's sum, is right on
    average and to one person. Where a cell is too small, its last lots go short."""
    running = np.minimum(expected.cumsum(axis=2), sizes[:, :, None])
    running[:, 1:] += running[:, :-1, -1:].cumsum(axis=1)
    offsets = draws.run_uniforms(keys)[:, None] * (1 - 2e-6) + 1e-6
    whole = np.floor(running.reshape(len(running), -1) + offsets).astype(np.int64)
    return np.diff(whole, axis=1, prepend=0).reshape(expected.shape)


def allot(keys: Keys, among: People, cells: Cells, expected: Array) -> tuple[Array, Array]:
    """The people who are picked, and the lot of each. `expected` is [run, cell, lot]."""
    sizes = cells.sizes(among)
    counts = whole_numbers(keys.derive("rounding"), expected, sizes)
    choice, order = keys.derive("choice").by_run, keys.derive("order").by_run
    ids = _choose(among.words, cells.of, sizes, counts.sum(axis=2), choice, order)
    lots = np.tile(np.arange(expected.shape[2], dtype=np.int32), sizes.size)
    return ids, np.repeat(lots, counts.ravel())


@kernel
def _sizes(words: Array, cells: Array, runs: int, count: int) -> Array:
    sizes, each = np.zeros((runs, count), np.int64), len(words) // runs
    for word in range(len(words)):
        bits = words[word]
        while bits:
            sizes[word // each, cells[word * 64 + lowest_one(bits)]] += 1
            bits &= bits - ONE
    return sizes


@kernel
def _choose(
    words: Array, cells: Array, sizes: Array, wanted: Array, keys: Array, order_keys: Array
) -> Array:
    """Knuth's selection sampling, in one pass. Each cell's people come in random order."""
    runs, count = sizes.shape
    starts, total = np.empty((runs, count), np.int64), 0
    for run in range(runs):
        for cell in range(count):
            starts[run, cell] = total
            total += wanted[run, cell]
    ids, each = np.zeros(total, np.uint32), len(words) // runs
    unseen, found = np.empty(count, np.int64), np.empty(count, np.int64)
    for run in range(runs):
        for cell in range(count):
            unseen[cell], found[cell] = sizes[run, cell], 0
        for word in range(each):
            bits = words[run * each + word]
            while bits:
                own = word * 64 + lowest_one(bits)
                bits &= bits - ONE
                person = run * each * 64 + own
                cell = int(np.int64(cells[person])) if len(cells) else 0
                if unit(keys[run], own) * unseen[cell] < wanted[run, cell] - found[cell]:
                    first = starts[run, cell]
                    place = first + int(unit(order_keys[run], own) * (found[cell] + 1))
                    ids[first + found[cell]] = ids[place]
                    ids[place] = person
                    found[cell] += 1
                unseen[cell] -= 1
    return ids
