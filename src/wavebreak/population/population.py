"""A finished population. It is only ever read, so runs and workers can share it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from wavebreak.model.binding.binder import UNIFORM_LEVELS
from wavebreak.population.layout import Cells, Groups
from wavebreak.selection.caching import Memo
from wavebreak.selection.draws import Keys
from wavebreak.selection.levels import Levels, levels_of
from wavebreak.selection.people import Copies, People, union
from wavebreak.selection.trait import Array, Trait
from wavebreak.selection.values import Lifetime

Layer = Groups | Cells
DERIVED_ARRAYS = 32


@dataclass(eq=False)
class Population:
    copies: Copies
    # What each copy was drawn from. Whatever else belongs to its people is drawn from it too.
    seeds: Keys
    traits: dict[str, Trait | People] = field(default_factory=dict)
    networks: dict[str, list[Any]] = field(default_factory=dict)  # Layers: sessions or rounds.
    derived: Memo = field(default_factory=lambda: Memo(DERIVED_ARRAYS))  # Shared by runs.
    date = datetime.date.min  # Fixed conditions read no date.

    @property
    def size(self) -> int:
        """The people of one copy."""
        return self.copies.people

    def read(self, name: str) -> Trait | People:
        return self.traits[name]

    def lifetime(self, name: str) -> Lifetime:
        return Lifetime.RUN

    def revision(self, lifetime: Lifetime) -> object:
        return None

    def layers(self, network: str) -> list[Any]:
        return self.networks[network]

    def trait(self, name: str) -> Trait:
        found = self.read(name)
        if isinstance(found, Trait):
            return found
        return self.derived(("trait", name), lambda: Trait(found.mask(), np.array([False, True])))

    def levels(self, trait: str) -> Levels:
        return levels_of(self.trait(trait), self.copies)

    def in_network(self, relation: str, network: str, among: People) -> People:
        return among & self.members(network)

    def members(self, network: str) -> People:
        return union((layer.members for layer in self.layers(network)), self.copies)

    def group_mates(self, network: str, of: People) -> People:
        return union((layer.mates(of) for layer in self.layers(network)), self.copies)

    def incidence(self, trait: str | None) -> float:
        return 0.0

    def to_arrays(self) -> dict[str, Array]:
        """Everything of a single copy, under names that say what it is."""
        arrays: dict[str, Array] = {"size": np.array(self.size), "seed": self.seeds.by_run}
        for name, trait in self.traits.items():
            if isinstance(trait, People):
                arrays[f"flag/{name}"] = trait.words
                continue
            is_uniform = trait.levels is UNIFORM_LEVELS
            arrays[f"{'uniform' if is_uniform else 'trait'}/{name}"] = trait.codes
            if trait.levels is not None and not is_uniform:
                levels = trait.levels
                arrays[f"levels/{name}"] = (
                    np.array(levels.tolist(), str) if levels.dtype.kind in "OT" else levels
                )
        for name, layers in self.networks.items():
            for number, layer in enumerate(layers):
                for part, value in vars(layer).items():
                    key = f"network/{name}/{number}/{part}"
                    arrays[key] = value.words if isinstance(value, People) else value
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Population":
        copies = Copies(int(arrays["size"]))
        population = cls(copies, Keys(np.array(arrays["seed"]), copies.stride))
        for key, array in arrays.items():
            kind, _, name = key.partition("/")
            if kind == "flag":
                population.traits[name] = People(array, copies).marked()
            elif kind == "uniform":
                population.traits[name] = Trait(array, UNIFORM_LEVELS)
            elif kind == "trait":
                population.traits[name] = Trait(array, arrays.get(f"levels/{name}"))
            elif kind == "network" and key.endswith("/members"):
                prefix = key.removesuffix("members")
                layout = Cells if f"{prefix}bounds" in arrays else Groups
                parts: dict[str, Any] = {
                    one.name: arrays[prefix + one.name] for one in fields(layout)
                }
                for part in {"members", "grouped"} & parts.keys():
                    parts[part] = People(parts[part], copies).marked()
                population.networks.setdefault(name.split("/")[0], []).append(layout(**parts))
        return population
