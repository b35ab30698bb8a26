"""The distribution that a prior describes. SciPy is slow to load, so it is loaded when needed."""

import functools
import math
from typing import Any

from wavebreak.errors import InputError
from wavebreak.model.sections.priors import Prior

TAIL, NORMAL_95 = 0.025, 1.959963984540054


@functools.lru_cache(maxsize=2048)
def distribution_of(prior: Prior) -> Any:
    """A frozen distribution of `scipy.stats`, before it is cut off at any bounds."""
    from scipy import stats

    if prior.range:
        return _with_range(prior.shape, *prior.range)
    if prior.mean is None or prior.sd is None:
        assert prior.bounds
        return stats.uniform(prior.bounds[0], prior.bounds[1] - prior.bounds[0])
    mean, sd = prior.mean, prior.sd
    match prior.shape:
        case "lognormal":
            variance = math.log1p((sd / mean) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
        case "gamma":
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
        case "beta":
            size = mean * (1 - mean) / sd**2 - 1
            return stats.beta(mean * size, (1 - mean) * size)
        case "uniform":
            return stats.uniform(mean - sd * math.sqrt(3), sd * math.sqrt(12))
    return stats.norm(mean, sd)


def _with_range(shape: str, low: float, high: float) -> Any:
    from scipy import special, stats

    match shape:
        case "lognormal":
            spread = math.log(high / low) / (2 * NORMAL_95)
            return stats.lognorm(spread, scale=math.sqrt(low * high))
        case "gamma":
            # The shape alone decides the ratio of two quantiles.
            form = _root(
                lambda k: (
                    special.gammaincinv(k, TAIL) / special.gammaincinv(k, 1 - TAIL) - low / high
                )
            )
            return stats.gamma(form, scale=high / special.gammaincinv(form, 1 - TAIL))
        case "beta":

            def second(first: float) -> float:
                return float(special.btdtrib(first, 1 - TAIL, high))

            first = _root(lambda a: special.betainc(a, second(a), low) - TAIL)
            return stats.beta(first, second(first))
        case "uniform":
            width = (high - low) / (1 - 2 * TAIL)
            return stats.uniform(low - TAIL * width, width)
    return stats.norm((low + high) / 2, (high - low) / (2 * NORMAL_95))


def _root(gap: Any) -> float:
    from scipy.optimize import brentq

    try:
        return math.exp(brentq(lambda power: gap(math.exp(power)), -3, 16))
    except (ValueError, RuntimeError):
        raise InputError(
            "no distribution of this kind has such a range", 'Give distribution = "lognormal".'
        ) from None


def in_words(prior: Prior) -> str:
    if prior.by is not None:
        return f"a factor by {prior.by}, sd {prior.sd:g}"
    if prior.every_days:
        return f"a random walk, sd {prior.sd:g} every {prior.every_days} days"
    parts: list[str] = [prior.shape]
    if prior.range:
        parts.append(f"95% from {prior.range[0]:g} to {prior.range[1]:g}")
    elif prior.sd:
        parts.append(f"mean {prior.mean:g}, sd {prior.sd:g}")
    if prior.bounds:
        parts.append(f"between {prior.bounds[0]:g} and {prior.bounds[1]:g}")
    return ", ".join(parts)
