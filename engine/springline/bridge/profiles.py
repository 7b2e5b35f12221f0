"""The curve of an intrados, from its left springing at (0, 0) to its right one."""

import math
from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array, length
from springline.scenario.keys.spans import Span
from springline.scenario.schema import Scenario

SAMPLES = 4000  # along a curve that is not one circle; the chords then miss it by under a micron a metre of span


@dataclass(frozen=True)
class Profile:
    """An intrados, as closely spaced points and its slope angle [rad] at each."""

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
        points[shares == 0] = self.points[0]
        points[shares == 1] = self.points[-1]
        return points, np.where(np.abs(outward) < 1e-12, 0, outward)


def _arc(centre: tuple[float, float], radius: float, first: float, last: float) -> tuple[Array, Array]:
    """Points and slopes of a circular arc, between the slopes `first` and `last` [rad]."""
    slope = np.linspace(first, last, SAMPLES // 2)
    return centre + radius * np.stack([-np.sin(slope), np.cos(slope)], axis=1), slope


def _from_left_half(span: float, *parts: tuple[Array, Array]) -> Profile:
    """Return a symmetric profile from the pieces of its left half. At a pointed crown the joint is upright."""
    # Each piece ends where the next begins, and the last at the crown.
    left = np.concatenate([points[:-1] for points, _ in parts])
    left_slope = np.concatenate([slope[:-1] for _, slope in parts])
    left[0] = 0
    last_piece, _ = parts[-1]
    crown = [[span / 2, last_piece[-1, 1]]]
    right = (left * [-1, 1] + [span, 0])[::-1]
    return Profile(np.vstack([left, crown, right]), np.concatenate([left_slope, [0], -left_slope[::-1]]))


def profile_of(scenario: Scenario, span: Span) -> Profile:
    """The intrados of a span, from its shape or its survey."""
    if span.survey:
        from springline.bridge.survey.fit import fitted_survey  # SciPy's splines are slow to import

        survey = fitted_survey(scenario, span.survey)
        return Profile(survey.curve, survey.slope)
    assert span.span
    half = span.span / 2
    rise = span.rise or half
    if span.shape == "parabolic":
        return _parabolic(half, rise)
    if span.shape in ("segmental", "semicircular") or math.isclose(rise, half):
        return _circular(half, rise)
    if span.shape == "elliptical":
        return _elliptical(half, rise)
    if span.shape == "pointed":
        return _pointed(half, rise)
    return _three_centred(half, rise, span.haunch_radius)


def _circular(half: float, rise: float) -> Profile:
    angle = 2 * math.atan(rise / half)
    return Profile(np.array([[0, 0], [2 * half, 0]]), np.array([angle, -angle]), half / math.sin(angle))


def _elliptical(half: float, rise: float) -> Profile:
    t = np.linspace(0, math.pi / 2, SAMPLES)
    points = np.stack([half * (1 - np.cos(t)), rise * np.sin(t)], axis=1)
    slope = np.arctan2(rise * np.cos(t), half * np.sin(t))
    return _from_left_half(2 * half, (points, slope))


def _parabolic(half: float, rise: float) -> Profile:
    x = np.linspace(-1, 0, SAMPLES)
    points = np.stack([half * (1 + x), rise * (1 - x**2)], axis=1)
    slope = np.arctan(-2 * rise * x / half)
    return _from_left_half(2 * half, (points, slope))


def _pointed(half: float, rise: float) -> Profile:
    """Return a profile of two arcs whose centres are on the springing line."""
    radius = (half**2 + rise**2) / (2 * half)
    return _from_left_half(2 * half, _arc((radius, 0), radius, math.pi / 2, math.acos(rise / radius)))


def _three_centred(half: float, rise: float, haunch_radius: float | None) -> Profile:
    """Return a profile of three arcs. By default the haunch radius is from the classical construction on the chord."""
    chord = math.hypot(half, rise)
    small = haunch_radius or chord * (chord - half + rise) / (2 * half)
    large = ((half - small) ** 2 + rise**2 - small**2) / (2 * (rise - small))
    meeting = math.atan2(half - small, large - rise)
    haunch = _arc((small, 0), small, math.pi / 2, meeting)
    crown = _arc((half, rise - large), large, meeting, 0)
    return _from_left_half(2 * half, haunch, crown)
