"""Which runs are simulated side by side, and the numbers in which they differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wavebreak.selection.trait import Array


@dataclass(frozen=True, eq=False)
class Batch:
    runs: Sequence[int]
    values: Mapping[str, Array] = field(default_factory=dict)  # By the model's key, and by run.
    threads: int = 1
    # By network: the days of contacts that tracing in a later version of the model will ask about.
    traced_later: Mapping[str, int] = field(default_factory=dict)
    transmission: Array | None = None  # By run: a further factor on all infection probabilities.
