"""Lays populations side by side, so that one pass of the engine moves a run in each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavebreak.population.layout import Cells, Groups, laid_out
from wavebreak.population.population import Population
from wavebreak.selection.draws import Keys
from wavebreak.selection.people import Copies, People
from wavebreak.selection.trait import Array, Trait, code_type


def side_by_side(parts: Sequence[Population]) -> Population:
    """From populations of one model. The same one may stand there many times."""
    if len(parts) == 1:
        return parts[0]
    copies = Copies(parts[0].size, len(parts))
    seeds = Keys(np.concatenate([one.seeds.by_run for one in parts]), copies.stride)
    whole = Population(copies, seeds)
    for name, first in parts[0].traits.items():
        join: Any = _people if isinstance(first, People) else _trait
        whole.traits[name] = join([one.traits[name] for one in parts], copies)
    for name, layers in parts[0].networks.items():
        join = _groups if isinstance(layers[0], Groups) else _cells
        by_layer = zip(*(one.networks[name] for one in parts), strict=True)
        whole.networks[name] = [join(layer, copies) for layer in by_layer]
    return whole


def _people(parts: Sequence[People], copies: Copies) -> People:
    return People(np.concatenate([one.words for one in parts]), copies).marked()


def _trait(parts: Sequence[Trait], copies: Copies) -> Trait:
    levels, codes = parts[0].levels, [one.codes for one in parts]
    own: list[Any] = [one.levels for one in parts]
    if not all(one is levels or np.array_equal(one, own[0]) for one in own):
        # A computed trait has the levels that occur in its own population.
        levels = np.unique(np.concatenate(own))
        codes = [
            np.searchsorted(levels, one).astype(code_type(len(levels)))[old]
            for one, old in zip(own, codes, strict=True)
        ]
    return Trait(laid_out(np.array(codes), copies), levels)


def _shifted(parts: Sequence[Array], offsets: Array) -> Array:
    joined = np.concatenate(parts)
    joined += np.repeat(offsets.astype(joined.dtype), [len(one) for one in parts])
    return joined


def _ids(parts: Sequence[Groups | Cells], copies: Copies) -> tuple[Array, Array]:
    """All ids, and where each copy's ids start among them."""
    ids = _shifted([one.ids for one in parts], np.arange(copies.count) * copies.stride)
    return ids, np.cumsum([0, *(len(one.ids) for one in parts[:-1])])


def _groups(parts: Sequence[Groups], copies: Copies) -> Groups:
    ids, starts = _ids(parts, copies)
    return Groups(
        _people([one.members for one in parts], copies),
        _people([one.grouped for one in parts], copies),
        _shifted([one.slots_before for one in parts], starts),
        _shifted([one.first for one in parts], starts),
        np.concatenate([one.size for one in parts]),
        ids,
    )


def _cells(parts: Sequence[Cells], copies: Copies) -> Cells:
    ids, starts = _ids(parts, copies)
    bounds = np.append(_shifted([one.bounds[:-1] for one in parts], starts), np.uint32(len(ids)))
    return Cells(_people([one.members for one in parts], copies), ids, bounds)
