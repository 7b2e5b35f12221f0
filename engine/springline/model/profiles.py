"""The curve of an intrados, from its left springing at (0, 0) to its right one."""

import math
from dataclasses import dataclass

import numpy as np

from springline.errors import InputError
from springline.model.geometry import Array, length, unit
from springline.scenario.files import survey_points
from springline.scenario.schema import Scenario
from springline.scenario.spans import Span

SAMPLES = 4000  # along a curve that is not one circle; the chords then miss it by under a micron a metre of span
SURVEY_TOLERANCE = 0.005  # [m] root-mean-square distance by which the fitted curve may miss the surveyed points


@dataclass(frozen=True)
class Profile:
    """Closely spaced points, and the slope angle of the curve at each [rad]."""

    points: Array
    slope: Array
    radius: float | None = None  # if it is one circular arc

    def at(self, shares: Array) -> tuple[Array, Array]:
        """Points and outward normals, at shares of the curve's length."""
        along = np.concatenate([[0], np.cumsum(length(np.diff(self.points, axis=0)))])
        slope = np.interp(shares, along / along[-1], self.slope)
        outward = np.stack([-np.sin(slope), np.cos(slope)], axis=1)
        if self.radius:  # exactly, so that the voussoirs are congruent
            points = self.radius * (outward - [-math.sin(self.slope[0]), math.cos(self.slope[0])])
        else:
            points = np.stack([np.interp(shares, along / along[-1], axis) for axis in self.points.T], axis=1)
        points[shares == 0], points[shares == 1] = self.points[0], self.points[-1]
        return points, np.where(np.abs(outward) < 1e-12, 0, outward)


def _arc(centre: tuple[float, float], radius: float, first: float, last: float) -> tuple[Array, Array]:
    slope = np.linspace(first, last, SAMPLES // 2)
    return centre + radius * np.stack([-np.sin(slope), np.cos(slope)], axis=1), slope


def _whole(span: float, *parts: tuple[Array, Array]) -> Profile:
    """From the pieces of the left half. At a pointed crown the joint is upright."""
    points, slope = (np.concatenate([part[k][:-1] for part in parts]) for k in (0, 1))
    points[0] = 0
    crown = [[span / 2, parts[-1][0][-1, 1]]]
    return Profile(
        np.vstack([points, crown, (points * [-1, 1] + [span, 0])[::-1]]), np.concatenate([slope, [0], -slope[::-1]])
    )


def profile_of(scenario: Scenario, span: Span) -> Profile:
    if span.survey:
        return _surveyed(span.survey, np.array(survey_points(scenario, span.survey)).T)
    assert span.span
    half, rise = span.span / 2, span.rise or span.span / 2
    if span.shape in ("segmental", "semicircular") or (span.shape != "parabolic" and math.isclose(rise, half)):
        angle = 2 * math.atan(rise / half)
        return Profile(np.array([[0, 0], [span.span, 0]]), np.array([angle, -angle]), half / math.sin(angle))
    if span.shape == "elliptical":
        t = np.linspace(0, math.pi / 2, SAMPLES)
        points = np.stack([half * (1 - np.cos(t)), rise * np.sin(t)], axis=1)
        return _whole(span.span, (points, np.arctan2(rise * np.cos(t), half * np.sin(t))))
    if span.shape == "parabolic":
        x = np.linspace(-1, 0, SAMPLES)
        return _whole(
            span.span, (np.stack([half * (1 + x), rise * (1 - x**2)], axis=1), np.arctan(-2 * rise * x / half))
        )
    if span.shape == "pointed":  # two arcs whose centres are on the springing line
        radius = (half**2 + rise**2) / (2 * half)
        return _whole(span.span, _arc((radius, 0), radius, math.pi / 2, math.acos(rise / radius)))
    # Three-centred. Unless it is given, the haunch radius is that of the classical construction on the chord.
    chord = math.hypot(half, rise)
    small = span.haunch_radius or chord * (chord - half + rise) / (2 * half)
    large = ((half - small) ** 2 + rise**2 - small**2) / (2 * (rise - small))
    meeting = math.atan2(half - small, large - rise)
    return _whole(
        span.span, _arc((small, 0), small, math.pi / 2, meeting), _arc((half, rise - large), large, meeting, 0)
    )


def _surveyed(name: str, points: Array) -> Profile:
    """A smoothing spline from the first springing to the last, so that noise does not tilt the joints."""
    from scipy.interpolate import splev, splprep

    points = np.unique(points, axis=0)
    width = np.ptp(points[:, 0])
    if len(points) < 5 or not 0.1 < width < 500:
        raise InputError(
            f"{name} has {len(points)} points over {width:g} m. Give 5 or more, over 0.1 to 500 m: check the unit."
        )
    from_below = points - [points[:, 0].mean(), points[:, 1].min() - 0.1 * width]
    points = points[np.argsort(np.arctan2(*from_below.T))]
    points = points - points[0]
    weights = np.ones(len(points))
    weights[[0, -1]] = 1e4
    spline = splprep(points.T, weights, s=len(points) * SURVEY_TOLERANCE**2, full_output=True)[0][0]
    along = np.linspace(0, 1, SAMPLES)
    curve, tangent = np.transpose(splev(along, spline)), unit(np.transpose(splev(along, spline, der=1)))
    curve[[0, -1]] = points[[0, -1]]
    slope = np.arctan2(tangent[:, 1], tangent[:, 0])
    if slope[0] <= 0 or slope[-1] >= 0 or np.abs(slope).max() > math.radians(100):
        raise InputError(
            f"{name} is not an arch that rises from one springing and falls to the other. Check x, and y upwards."
        )
    return Profile(curve, slope.clip(-math.pi / 2, math.pi / 2))
