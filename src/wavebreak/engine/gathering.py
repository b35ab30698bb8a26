"""One session, round or random network on one day."""

from dataclasses import dataclass, field

import numpy as np

from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array


@dataclass(frozen=True)
class Gathering:
    network: str
    layer: int
    day: int
    people: People  # Those who come, if they are members and pass the draws.
    extra: People  # Random networks: those with one more contact.
    multiplier: float = 1.0  # Random networks: a factor on everyone's contacts.
    # Groups: draws that only a share passes. They are made for those who are asked about.
    draw_keys: Array = field(default_factory=lambda: np.empty(0, np.uint64))
    draw_shares: Array = field(default_factory=lambda: np.empty(0))

    def passing_draws(self, among: People) -> People:
        for key, share in zip(self.draw_keys, self.draw_shares, strict=True):
            among = draws.chance(key, share, among)
        return among
