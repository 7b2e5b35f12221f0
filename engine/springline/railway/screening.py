"""Which speeds the explicit engine must try, once a linear sweep has shown where the peaks are.

A joint that opens lowers the frequencies, so a real peak lies at or below its linear one. Speeds are indices into a
rising list, which runs on past the top speed, as a linear peak just above that may really be below it.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array

FINEST = 1.0  # [m/s] between speeds
BEYOND = 1.1  # times the top speed, up to which linear peaks count
STRIDE = 0.05  # of its speed: how far under a peak the next try is
MOST_PEAKS = 3  # of one curve
MOST_PEAKS_IN_ALL = 6  # of all the curves that are screened together
# Shares of the dynamic part of the highest peak, by which another may be lower and still matter.
LINEAR_MARGIN = 0.25
EXPLICIT_MARGIN = 0.15
MISSED_PEAK_RATIO = 1.1  # times its neighbours: a linear peak that a sweep has stepped over
WORTH_A_WARNING = 0.5  # of the highest linear value: a lower peak that was stepped over is not reported


@dataclass(frozen=True)
class Curve:
    """One measure of one train's response, against speed."""

    linear: Array
    explicit: Mapping[int, float]  # by index of speed, so far; infinite where the train did not cross
    static: float = 0.0  # the part of `linear` that is there at any speed


def with_fine_steps(speeds: Sequence[float]) -> list[float]:
    """Return the rising speeds [m/s] with more put between them, so that no gap is wider than FINEST."""
    parts = (
        np.linspace(low, high, math.ceil((high - low) / FINEST - 1e-9), endpoint=False).round(9).tolist()[1:]
        for low, high in itertools.pairwise(speeds)
    )
    return sorted({*speeds, *itertools.chain.from_iterable(parts)})


def extended_past_top(speeds: Sequence[float]) -> list[float]:
    top = speeds[-1]
    return [*speeds, *(top + FINEST * np.arange(1, math.ceil((BEYOND - 1) * top / FINEST) + 1)).tolist()]


def still_to_try(curves: Sequence[Curve], speeds: Sequence[float], top: int, harmless: float = 0.0) -> list[set[int]]:
    """Return, for each curve, the indices of the speeds to try next, up to the index `top`.

    All are empty once the highest peak of any curve is bracketed. The highest linear value is always tried. Other peaks
    are not, if they seem to lie below a `harmless` value.
    """
    reach = int(np.searchsorted(speeds, BEYOND * speeds[top], side="right"))
    highest = max(curves, key=lambda curve: curve.linear[: top + 1].max())
    linear_best = float(highest.linear[: top + 1].max())
    dynamic_part = 1 - highest.static / linear_best if linear_best else 1.0
    known = [{index: value for index, value in curve.explicit.items() if index <= top} for curve in curves]
    best = max((value for own in known for value in own.values() if math.isfinite(value)), default=0.0)
    least = linear_best * (1 - LINEAR_MARGIN * dynamic_part)
    peaks = [(k, index) for k, curve in enumerate(curves) for index in _linear_peaks(curve.linear[:reach], least, top)]
    peaks.sort(key=lambda peak: -curves[peak[0]].linear[peak[1]])
    least_harmful = harmless / _largest_ratio_to_linear(curves)
    peaks = [(k, index) for k, index in peaks if _height(curves[k].linear[:reach], index, top) > least_harmful]
    wanted = []
    for number, own in enumerate(known):
        tall = [index for k, index in peaks[:MOST_PEAKS_IN_ALL] if k == number]
        indices = {*tall, *(_one_stride_from(speeds, peak, -1) for peak in tall)}
        if curves[number] is highest:
            indices.add(int(highest.linear[: top + 1].argmax()))
        for peak in _explicit_peaks(own, max(best * (1 - EXPLICIT_MARGIN * dynamic_part), harmless)):
            indices |= {_next_try_beside(speeds, own, peak, side, closely=peak in tall) for side in (-1, 1)}
        wanted.append({min(index, top) for index in indices} - own.keys())
    return wanted


def _largest_ratio_to_linear(curves: Sequence[Curve]) -> float:
    """The largest ratio of an explicit value to its linear one, and at least 1."""
    tried = ((value, curve.linear[index]) for curve in curves for index, value in curve.explicit.items())
    return max([1.0, *(value / linear for value, linear in tried if linear and math.isfinite(value))])


def _height(values: Array, index: int, top: int) -> float:
    """Return the height of a peak. One at the top speed may stand for a higher one just beyond it."""
    is_beyond = index == top and values[top:].argmax() < len(values) - 1 - top
    return float(values[top:].max() if is_beyond else values[index])


def _linear_peaks(values: Array, least: float, top: int) -> list[int]:
    """Return the indices of the tallest few peaks, counting the two ends. Those above the top speed are put at it."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values >= least))
    tallest_first = peaks[np.argsort(-values[peaks])].clip(max=top).tolist()
    return list(dict.fromkeys(tallest_first))[:MOST_PEAKS]


def _explicit_peaks(known: Mapping[int, float], least: float) -> list[int]:
    """Return the indices of the tries that are higher than both neighbours. Of failed crossings, the slowest counts."""
    indices = sorted(known)
    values = [-math.inf, *(known[index] for index in indices), -math.inf]
    return [index for k, index in enumerate(indices, 1) if values[k - 1] < values[k] >= max(values[k + 1], least)]


def _one_stride_from(speeds: Sequence[float], index: int, side: int) -> int:
    nearest = int(np.abs(np.asarray(speeds) - speeds[index] * (1 + side * STRIDE)).argmin())
    return max(index + side * max(abs(nearest - index), 1), 0)


def _next_try_beside(speeds: Sequence[float], known: Mapping[int, float], peak: int, side: int, closely: bool) -> int:
    """Return the index to try next on one side of a peak.

    A peak that is where the linear one is needs only its neighbours. Any other is closed in on by bisection.
    """
    stride = abs(_one_stride_from(speeds, peak, side) - peak)
    gap = min((abs(index - peak) for index in known if (index - peak) * side > 0), default=math.inf)
    distance = 1 if closely else max(int(min(gap / 2, stride)), 1)
    return max(peak + side * distance, 0)


def missed_peaks(speeds: Sequence[float], linear: Array, tried: Sequence[float]) -> list[tuple[float, float]]:
    """Return the speed [m/s] of each linear peak between two `tried` speeds, and its ratio to the higher of the two.

    The tallest peak comes first.
    """
    found = []
    for low, high in itertools.pairwise(np.searchsorted(speeds, tried).tolist()):
        peak, ends = low + int(linear[low : high + 1].argmax()), max(linear[low], linear[high])
        if linear[peak] > max(MISSED_PEAK_RATIO * ends, WORTH_A_WARNING * linear.max()):
            found.append((linear[peak], speeds[peak], float(linear[peak] / ends)))
    return [(speed, ratio) for _, speed, ratio in sorted(found, reverse=True)]


def estimate(curve: Curve) -> Array:
    """The linear curve, scaled to pass through the explicit points that crossed. It is infinite at the others."""
    crossed = sorted(index for index, value in curve.explicit.items() if math.isfinite(value))
    ratios = [curve.explicit[index] / curve.linear[index] for index in crossed]
    values = curve.linear * (np.interp(np.arange(len(curve.linear)), crossed, ratios) if crossed else 1.0)
    values[list(curve.explicit)] = list(curve.explicit.values())
    return values
