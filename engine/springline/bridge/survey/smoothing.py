"""A curve through points of an arch, smoothed by as much as their own scatter calls for.

The curve is a distance from the centre of the best circle, as a spline of the bearing. A penalty on its third
differences smooths it, with the weight that makes the points most likely (restricted maximum likelihood). Points that
only scatter about a circle therefore give that circle, and exact points of any shape are followed. A pointed crown is
added as a kink, if the points are far likelier with one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline
from scipy.optimize import minimize_scalar

from springline.model.geometry import Array, length

DEGREE = 5
ORDER = 3  # of the differences that are penalised
PIECES = 48
FINEST = 3e-4  # [m] the scatter of points that are rounded to a millimetre
WEIGHTS = np.logspace(-7, 11, 55)  # the weights of the penalty that are tried
FEW = 10  # with fewer points than this, a real shape cannot be told from scatter
ROUGHEST_OF_FEW = 0.01  # [m] the most scatter that is assumed of so few points
KINK_DEVIANCE = 12.0  # by which a kink must lower the deviance: odds of 400 to 1
FEWEST_A_SIDE = 4  # points, for a kink to be tried
# A fit keeps this many decimals of a metre. Processors differ in its round-off, which would give each another mesh.
DECIMALS = 6


def circle_through(points: Array) -> tuple[Array, float]:
    """Return the centre and radius of the circle that best fits some points."""
    rows = np.column_stack([2 * points, np.ones(len(points))])
    *centre, rest = np.linalg.lstsq(rows, (points**2).sum(axis=1))[0]
    return np.array(centre), math.sqrt(max(rest + centre[0] ** 2 + centre[1] ** 2, 0))


def bearings(points: Array, centre: Array) -> Array:
    """Return the angle [rad] of each point about a centre, clockwise from straight up."""
    return np.arctan2(*(points - centre).T)


@dataclass(frozen=True)
class SmoothCurve:
    centre: Array
    radius: BSpline  # [m] by the bearing
    scatter: float  # [m] the standard deviation of a point from the true curve
    leverage: Array  # for each fitted point, the share of the curve's value there that comes from that point
    apex: float = 0.0  # [rad] the bearing of a pointed crown
    kink: float = 0.0  # [m/rad] by which the radius falls on each side of that

    def at(self, bearing: Array) -> tuple[Array, Array]:
        """Return the curve's points at some bearings, and its slope angle [rad] at each."""
        radius = self.radius(bearing) - self.kink * np.abs(bearing - self.apex)
        growth = self.radius(bearing, 1) - self.kink * np.sign(bearing - self.apex)
        points = self.centre + radius[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])
        return points, np.arctan2(growth, radius) - bearing

    def misses(self, points: Array) -> Array:
        """Return how far [m] each point is outside the curve. Beyond its ends, the curve goes straight on."""
        nearest, slope = self.at(bearings(points, self.centre).clip(*self.radius.t[[DEGREE, -DEGREE - 1]]))
        return ((points - nearest) * np.column_stack([-np.sin(slope), np.cos(slope)])).sum(axis=1)


def smoothed(points: Array, centre: Array) -> SmoothCurve:
    """Fit a smooth curve to at least five points, which have different bearings from the `centre`."""
    centre = centre.round(DECIMALS)
    bearing, radius = bearings(points, centre), length(points - centre)
    piece = np.ptp(bearing) * (1 + 2e-9) / PIECES
    knots = bearing.min() + piece * (np.arange(-DEGREE, PIECES + DEGREE + 1) - 1e-9 * PIECES)
    basis = BSpline.design_matrix(bearing, knots, DEGREE).toarray()
    mean = radius.mean()
    first = _penalised(basis, radius - mean)
    curve = SmoothCurve(centre, BSpline(knots, first.coefficients + mean, DEGREE), first.scatter, first.leverage)
    squareness = np.cos(curve.at(bearing)[1] + bearing).clip(0.2)  # a miss counts square to the curve
    basis, values = basis * squareness[:, None], (radius - mean) * squareness

    def pointed_at(apex: float) -> _Fit:
        return _penalised(np.column_stack([basis, -np.abs(bearing - apex) * squareness]), values, free=1)

    fit, apex, kink = _penalised(basis, values), 0.0, 0.0
    top, reach = bearing[points[:, 1].argmax()], np.ptp(bearing) * max(1 / len(points), 0.02)
    has_two_sides = min((bearing < top).sum(), (bearing > top).sum()) >= FEWEST_A_SIDE
    if (
        has_two_sides
        and min(pointed_at(top + side * reach / 2).deviance for side in (-1, 0, 1)) < fit.deviance - KINK_DEVIANCE / 3
    ):
        apex = minimize_scalar(
            lambda at: pointed_at(at).deviance, bounds=(top - reach, top + reach), options={"xatol": 1e-4}
        ).x
        if (pointed := pointed_at(apex)).deviance < fit.deviance - KINK_DEVIANCE and pointed.coefficients[-1] > 0:
            fit, kink = pointed, pointed.coefficients[-1]
    spline = BSpline(knots, (fit.coefficients[: PIECES + DEGREE] + mean).round(DECIMALS), DEGREE)
    return SmoothCurve(centre, spline, fit.scatter, fit.leverage, round(apex, DECIMALS), round(kink, DECIMALS))


@dataclass(frozen=True)
class _Fit:
    coefficients: Array
    scatter: float
    leverage: Array
    deviance: float  # minus twice the logarithm of the likelihood


def _penalised(basis: Array, values: Array, free: int = 0) -> _Fit:
    """Fit the values by penalised least squares, with the likeliest of the WEIGHTS.

    The last `free` columns have no penalty. In the modes that both matrices share, every weight is quick to try.
    """
    count, unpenalised = basis.shape[1], ORDER + free
    differences = np.diff(np.eye(count - free, count), ORDER, axis=0)
    penalty = differences.T @ differences
    both = basis.T @ basis + penalty + 1e-12 * np.eye(count)
    rough, modes = linalg.eigh(penalty, both)  # each from 0 to 1
    rough = np.r_[np.zeros(unpenalised), rough[unpenalised:].clip(0, 1)]
    shapes = basis @ modes
    stiffness = (shapes**2).sum(axis=0) + WEIGHTS[:, None] * rough  # for each weight and mode
    amounts = values @ shapes / stiffness
    squares = ((amounts @ shapes.T - values) ** 2).sum(axis=1) + WEIGHTS * (amounts**2 @ rough)
    freedom = len(values) - unpenalised
    variance = (squares / freedom).clip(FINEST**2, ROUGHEST_OF_FEW**2 if len(values) < FEW else np.inf)
    deviance = squares / variance + freedom * np.log(variance) + np.log(stiffness).sum(axis=1)
    deviance += np.linalg.slogdet(both)[1] - (count - unpenalised) * np.log(WEIGHTS)
    best = int(deviance.argmin())
    return _Fit(modes @ amounts[best], math.sqrt(variance[best]), shapes**2 @ (1 / stiffness[best]), deviance[best])
