"""One session, round or random network on one day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavebreak.selection import draws
from wavebreak.selection.people import People
from wavebreak.selection.trait import Array

NO_KEYS, NO_SHARES = np.empty((0, 0), np.uint64), np.empty((0, 0))


@dataclass
class Gathering:
    """With the day's keys, it is enough to draw its contacts again, also under a changed model."""

    network: str
    layer: int
    day: int
    people: People  # Those who come, if they are members and pass the draws.

    # Groups: draws that only a share passes. They are made for those who are asked about.
    draw_keys: Array = field(default_factory=lambda: NO_KEYS)  # [draw, run]
    draw_shares: Array = field(default_factory=lambda: NO_SHARES)

    # Random networks.
    extra: People | None = None  # Those with one more contact.
    multiplier: Array = field(default_factory=lambda: np.empty(0))  # By run, on all contacts.
    contacts: Array | str = ""  # The shares of people by their number of contacts, or a trait.
    mixing: dict[str, float | Array] = field(default_factory=dict)
    # Rows: those who were infected here, and by whom.
    infections: Array = field(default_factory=lambda: np.empty((2, 0), np.uint32))

    def with_people(self, people: People, extra: People | None) -> "Gathering":
        parts: dict[str, Any] = {**vars(self), "people": people, "extra": extra}
        return Gathering(**parts)  # Several times as quick as `dataclasses.replace`.

    def passing_draws(self, among: People) -> People:
        for keys, shares in zip(self.draw_keys, self.draw_shares, strict=True):
            among = draws.chance(draws.Keys(keys, among.copies.stride), shares, among)
        return among
