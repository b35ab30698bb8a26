"""What is known about a model's people before they are made."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Residents:
    levels: dict[str, NDArray[Any] | None]  # By trait. A group column has none.
    simulated: int
    real: float
