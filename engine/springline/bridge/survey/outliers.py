"""Telling the points of an intrados from outliers: typing mistakes, cables, plants and the like."""

import numpy as np

from springline.bridge.survey.smoothing import SmoothCurve, bearings, circle_through, smoothed
from springline.model.geometry import Array, cross, length

OUTLIER_SIGMAS = 5.0  # an outlier is off the curve by more than this many times the scatter of the others
LEAST_OUTLIER = 0.02  # [m] a point that is nearer to the curve is never an outlier
FAR_OFF = 0.25  # of the width: how far a point of any arch can be from the circle that most of its points fit
FEWEST = 8  # the fewest points among which an outlier can be told
SCAN_POINTS = 200  # a survey of this many points or more is a scan, whose points are judged in groups
GROUPS = 48
MOST_OUTLIER_SHARE = 0.25  # the largest share of the points that can be outliers
CIRCLE_TRIALS = 200  # random sets of three points, to find the circle that most points fit


def spread(misses: Array) -> float:
    """Estimate a standard deviation that outliers do not raise: half of normal errors are within 0.6745 of one."""
    return float(np.median(np.abs(misses)) / 0.6745)


def near_the_rest(points: Array) -> Array:
    """Return whether each point, of two or three coordinates, is near the others.

    A survey station is not, nor is a point with a misplaced decimal point.
    """
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return distance <= 4 * np.quantile(distance, 0.75, method="lower")


def roughly_on_an_arc(points: Array) -> Array:
    if len(points) < FEWEST:
        return np.ones(len(points), bool)
    random = np.random.default_rng(0)
    circles = (circle_through(points[random.choice(len(points), 3, replace=False)]) for _ in range(CIRCLE_TRIALS))
    misses = min(
        (np.abs(length(points - centre) - radius) for centre, radius in circles), key=lambda off: np.quantile(off, 0.7)
    )
    return misses < FAR_OFF * np.ptp(points[:, 0])


def on_the_curve(points: Array, centre: Array) -> Array:
    """Return whether each point belongs to the curve. They must be in order of their bearings from the `centre`."""
    if len(points) < SCAN_POINTS:
        return _one_by_one(points, centre)
    bearing = bearings(points, centre)
    group = ((bearing - bearing[0]) / np.ptp(bearing) * GROUPS).astype(int).clip(max=GROUPS - 1)
    middles = np.array([_middle(points[group == number], centre) for number in np.unique(group)])
    curve = smoothed(middles[_one_by_one(middles, centre)] if len(middles) >= FEWEST else points, centre)
    for _ in range(3):
        misses = curve.misses(points)
        kept = np.abs(misses) <= max(OUTLIER_SIGMAS * spread(misses), LEAST_OUTLIER)
        curve = smoothed(points[kept], centre)
    return kept


def _middle(points: Array, centre: Array) -> Array:
    bearing, radius = np.median(bearings(points, centre)), np.median(length(points - centre))
    return centre + radius * np.array([np.sin(bearing), np.cos(bearing)])


def _one_by_one(points: Array, centre: Array) -> Array:
    """Return whether each point belongs to the curve, judging them one at a time.

    The worst are set aside in turn, so that none hides another. Those that fit the curve of the rest then come back.
    """
    kept = np.ones(len(points), bool)
    suspects: list[int] = []
    proven = 0
    while kept.sum() >= FEWEST and len(suspects) < MOST_OUTLIER_SHARE * len(points):
        own = np.flatnonzero(kept)
        curve = smoothed(points[own], centre)
        scores = np.abs(_standardised_misses(curve, points[own])) * _near_a_reverse_bend(points[own])
        if not scores.any():
            break
        worst = int(scores.argmax())
        kept[own[worst]] = False
        suspects.append(own[worst])
        others = smoothed(points[kept], centre)
        miss = abs(others.misses(points[own[[worst]]])[0])
        uncertainty = others.scatter / np.sqrt(1 - min(curve.leverage[worst], 0.9))  # of the curve at the gap
        limit = OUTLIER_SIGMAS * uncertainty * (1 + 8 / kept.sum())  # wider for few points, whose scatter is ill known
        if miss > max(limit, LEAST_OUTLIER):
            proven = len(suspects)
        elif len(suspects) > proven + 3:
            break
    kept[suspects[proven:]] = True
    if proven:
        curve = smoothed(points[kept], centre)
        kept |= np.abs(curve.misses(points)) <= max(OUTLIER_SIGMAS * curve.scatter, LEAST_OUTLIER)
    return kept


def _standardised_misses(curve: SmoothCurve, points: Array) -> Array:
    return curve.misses(points) / np.sqrt((1 - curve.leverage).clip(1e-6))


def _near_a_reverse_bend(points: Array) -> Array:
    """Return whether the line through the points bends the wrong way at or beside each.

    A pointed crown bends the right way, so it is not an outlier.
    """
    steps = np.diff(points, axis=0)
    is_reversed = np.pad(cross(steps[:-1], steps[1:]) > 0, 2)
    return is_reversed[:-2] | is_reversed[1:-1] | is_reversed[2:]
