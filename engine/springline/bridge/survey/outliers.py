"""Telling the points of an intrados from slips, cables, plants and the like."""

import numpy as np

from springline.bridge.survey.smoothing import SmoothCurve, bearings, circle_through, smoothed
from springline.model.geometry import Array, cross, length

MOVE_BEFORE_LOCATING = 5.0  # times the scatter of the others
LEAST_OUTLIER = 0.02  # [m] a point that is nearer to the curve is never one
FAR_OFF = 0.25  # of the width: how far a point of any arch can be from the circle that most of its points fit
FEWEST = 8  # points, among which a stray can be told
SCAN = 200  # points, from which they are judged in groups
GROUPS = 48
MOST_SHARE = 0.25  # of the points that can be strays
TRIES = 200  # of three points, for that circle


def spread(misses: Array) -> float:
    """A standard deviation that strays do not raise: half of normal errors are within 0.6745 of one."""
    return float(np.median(np.abs(misses)) / 0.6745)


def near_the_rest(points: Array) -> Array:
    """False for a point as far off as a station, or a slip of the decimal point. There may be three coordinates."""
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return distance <= 4 * np.quantile(distance, 0.75, method="lower")


def roughly_on_an_arc(points: Array) -> Array:
    if len(points) < FEWEST:
        return np.ones(len(points), bool)
    random = np.random.default_rng(0)
    circles = (circle_through(points[random.choice(len(points), 3, replace=False)]) for _ in range(TRIES))
    misses = min(
        (np.abs(length(points - centre) - radius) for centre, radius in circles), key=lambda off: np.quantile(off, 0.7)
    )
    return misses < FAR_OFF * np.ptp(points[:, 0])


def on_the_curve(points: Array, centre: Array) -> Array:
    """Whether each point belongs. They are in the order of their bearings from the `centre`."""
    if len(points) < SCAN:
        return _one_by_one(points, centre)
    bearing = bearings(points, centre)
    group = ((bearing - bearing[0]) / np.ptp(bearing) * GROUPS).astype(int).clip(max=GROUPS - 1)
    middles = np.array([_middle(points[group == number], centre) for number in np.unique(group)])
    curve = smoothed(middles[_one_by_one(middles, centre)] if len(middles) >= FEWEST else points, centre)
    for _ in range(3):
        misses = curve.misses(points)
        kept = np.abs(misses) <= max(MOVE_BEFORE_LOCATING * spread(misses), LEAST_OUTLIER)
        curve = smoothed(points[kept], centre)
    return kept


def _middle(points: Array, centre: Array) -> Array:
    bearing, radius = np.median(bearings(points, centre)), np.median(length(points - centre))
    return centre + radius * np.array([np.sin(bearing), np.cos(bearing)])


def _one_by_one(points: Array, centre: Array) -> Array:
    """The worst are set aside in turn, so that none hides another, and those that the rest then explain come back."""
    kept = np.ones(len(points), bool)
    suspects: list[int] = []
    proven = 0
    while kept.sum() >= FEWEST and len(suspects) < MOST_SHARE * len(points):
        own = np.flatnonzero(kept)
        curve = smoothed(points[own], centre)
        oddness = np.abs(_standard_misses(curve, points[own])) * _at_a_dent(points[own])
        if not oddness.any():
            break
        worst = int(oddness.argmax())
        kept[own[worst]] = False
        suspects.append(own[worst])
        others = smoothed(points[kept], centre)
        miss = abs(others.misses(points[own[[worst]]])[0])
        doubt = others.scatter / np.sqrt(1 - min(curve.leverage[worst], 0.9))  # of the curve where it has no point
        if miss > max(
            MOVE_BEFORE_LOCATING * doubt * (1 + 8 / kept.sum()), LEAST_OUTLIER
        ):  # few points give a poor scatter
            proven = len(suspects)
        elif len(suspects) > proven + 3:
            break
    kept[suspects[proven:]] = True
    if proven:
        curve = smoothed(points[kept], centre)
        kept |= np.abs(curve.misses(points)) <= max(MOVE_BEFORE_LOCATING * curve.scatter, LEAST_OUTLIER)
    return kept


def _standard_misses(curve: SmoothCurve, points: Array) -> Array:
    return curve.misses(points) / np.sqrt((1 - curve.leverage).clip(1e-6))


def _at_a_dent(points: Array) -> Array:
    """Whether the line through the points bends the wrong way at or beside each. A pointed crown is no stray."""
    steps = np.diff(points, axis=0)
    is_dent = np.pad(cross(steps[:-1], steps[1:]) > 0, 2)
    return is_dent[:-2] | is_dent[1:-1] | is_dent[2:]
