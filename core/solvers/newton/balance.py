"""Step 1: the price at which the units' sum meets the demand, or the budget."""

import math

from ocogym.support.arrays import Array
from ocogym.support.compiling import inner, kernel, spliced, summing


@summing
def supply(
    price: float, gain: Array, tilt: Array, lower: Array, upper: Array, x: Array
) -> tuple[float, float, float]:
    """Set x for a price. Returns its sum, the rate at which that falls, and the sum of |x|."""
    for i in range(len(x)):
        x[i] = min(max(-(tilt[i] + price) * gain[i], lower[i]), upper[i])
    total = rate = size = 0.0
    for i in range(len(x)):
        total += x[i]
        size += abs(x[i])
        slope = gain[i]  # read on every path, so that the choice needs no branch
        rate += slope if (x[i] > lower[i]) & (x[i] < upper[i]) else 0.0
    return total, rate, size


@inner
def balance(
    price: float,
    target: float,
    give: float,
    gain: Array,
    tilt: Array,
    lower: Array,
    upper: Array,
    x: Array,
) -> float:
    """Find the price at which sum x = target + give * price: Newton within a bracket."""
    low, high = -math.inf, math.inf
    for attempt in range(200):
        total, rate, size = supply(price, gain, tilt, lower, upper, x)
        excess = total - target - give * price
        if abs(excess) <= 1e-14 * (size + abs(target)):
            break
        low, high = (price, high) if excess > 0 else (low, price)
        move = excess / (rate + give)
        if abs(move) <= 1e-15 * abs(price):  # finer than the price resolves: move x itself
            for i in range(len(x)):
                if lower[i] < x[i] < upper[i]:
                    x[i] = min(max(x[i] - move * gain[i], lower[i]), upper[i])
            break
        if low < price + move < high and (attempt < 12 or attempt % 2):
            price += move
            continue
        if math.isinf(high - low):  # beyond these prices every unit is at a bound
            first = last = price
            for i in range(len(x)):
                first = min(first, -tilt[i] - upper[i] / gain[i])
                last = max(last, -tilt[i] - lower[i] / gain[i])
            margin = last - first
            low, high = max(low, first - margin), min(high, last + margin)
        if not low < 0.5 * (low + high) < high:
            break
        price = 0.5 * (low + high)
    return price


@spliced
def guess_price(target: float, give: float, gain: Array, tilt: Array) -> float:
    """The balancing price if no unit met a bound."""
    wanted = rate = 0.0
    for i in range(len(gain)):
        wanted, rate = wanted - tilt[i] * gain[i], rate + gain[i]
    return (wanted - target) / (rate + give)


@kernel
def project_rows(
    tilts: Array, ones: Array, lower: Array, upper: Array, budget: float, nearest: Array
) -> None:
    """Project the rows of -tilts onto a box with a budget."""
    for n in range(len(tilts)):
        if supply(0.0, ones, tilts[n], lower, upper, nearest[n])[0] > budget:
            balance(0.0, budget, 0.0, ones, tilts[n], lower, upper, nearest[n])
