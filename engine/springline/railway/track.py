"""How track spreads an axle: by the code's rule for strength, and by a rail in crossings."""

from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array
from springline.scenario.permanent import Track

CODE_SLEEPERS = 3  # that carry an axle, by the code's rule
STEEL = 210e9  # [Pa]
STRIPS_A_LENGTH = 2.5  # in a rail's characteristic length
STRIPS_REACHED = 15  # on each side of an axle. The bed's pressure is passing through 0 there, for the second time.
SPLINE_LENGTH = 16  # coefficients, of which the last two are 0. Vulkan cannot index a longer vector.
LONGEST_ON_A_RAIL = 2.0  # [m] a longer load is a distributed one, which a rail would hardly change


def code_share(number: int) -> float:
    """The share of an axle on sleeper 0, 1 or 2 by the code's rule, with the middle one under the axle."""
    return 0.5 - 0.25 * abs(number - 1)


def cubic_spline(before: float, start: float, end: float, after: float, along: float) -> float:
    """A uniform cubic B-spline, part of the way `along` one of its pieces, from its four nearest coefficients."""
    back = 1 - along
    outer = before * back**3 + after * along**3
    return (outer + start * (4 - 3 * along**2 * (1 + back)) + end * (4 - 3 * back**2 * (1 + along))) / 6


def _spline() -> Array:
    """Coefficients of one strip's share of an axle, against the number of strips between the two.

    By reciprocity that share has the shape of the rail under a load at the strip, which is a cubic spline. The
    equilibrium of the strips is solved as a Fourier series. The coefficients add up to 1, and so do the shares.
    """
    angles = np.linspace(0, np.pi, 129)
    bending = STRIPS_A_LENGTH**4 / 4  # the rail's stiffness over a strip's
    series = np.fft.irfft(1 / ((2 + np.cos(angles)) / 3 + bending * (2 - 2 * np.cos(angles)) ** 2))
    kept = series[: STRIPS_REACHED - 1]
    return np.pad(kept / (2 * kept.sum() - kept[0]), (0, SPLINE_LENGTH - len(kept)))


SPLINE = _spline()


def eased_in(distance: float, length: float) -> float:
    """The share of a rail's load that the model takes at a `distance` [m] inside its end.

    It rises from 0 to 1 over `length` [m], with no step in its slope or its curvature.
    """
    along = min(max(distance / max(length, 1e-9), 0.0), 1.0)
    return along**3 * (10 - 15 * along + 6 * along**2)


@dataclass(frozen=True)
class Rail:
    """A rail with no mass, on the even elastic bed that its seats make.

    Separate sleepers would add a tremor whose size depends on where they happen to lie. It is a defect of the track,
    which the code's allowance covers. The model takes the bed's pressure on a row of close strips.
    """

    second_moment: float  # [m⁴]
    seat_stiffness: float  # [N/m]
    spacing: float  # [m] of the sleepers
    easing: float = 1.0  # of the usual length, over which its loads come on at each end of a model

    @classmethod
    def of(cls, track: Track) -> "Rail":
        return cls(track.second_moment, track.seat_stiffness, track.sleeper_spacing)

    @property
    def characteristic_length(self) -> float:
        """The distance [m] in which the bed's pressure dies away by a factor of e."""
        return float((4 * STEEL * self.second_moment * self.spacing / self.seat_stiffness) ** 0.25)

    @property
    def pitch(self) -> float:
        """[m] from one strip to the next."""
        return self.characteristic_length / STRIPS_A_LENGTH

    def shares(self, distances: Array) -> Array:
        """The share of an axle that a strip takes at each distance [m] from it. Below 0, the rail is lifted."""
        strips = np.abs(distances) / self.pitch
        whole = strips.astype(int).clip(max=STRIPS_REACHED - 1)
        before, start, end, after = (SPLINE.take(np.abs(whole + k), mode="clip") for k in (-1, 0, 1, 2))
        return np.where(strips < STRIPS_REACHED, cubic_spline(before, start, end, after, strips - whole), 0.0)

    @property
    def largest_share(self) -> float:
        """The share of an axle that the sleeper under it takes."""
        return self.spacing / (2 * self.characteristic_length)

    @property
    def axle_stiffness(self) -> float:
        """The force [N] for each metre by which an axle presses two such rails down."""
        return 2 * self.seat_stiffness / self.largest_share


@dataclass(frozen=True)
class LaidRail:
    """A rail on the surface of a model."""

    rail: Rail
    strip_at: float  # [m] x of one strip
    surface: tuple[float, float]  # [m] x of the model's two ends
    easing: tuple[float, float]  # [m] from each end, over which the strips' loads come on
    most_uplift: float  # [Pa] that a lifted rail can take off the surface

    @property
    def reach(self) -> float:
        """[m] from an axle to the furthest strip that it can load."""
        return STRIPS_REACHED * self.rail.pitch

    @property
    def strips(self) -> Array:
        """x [m] of those on the model, and of one more at each end."""
        first, last = ((end - self.strip_at) / self.rail.pitch for end in self.surface)
        return self.strip_at + self.rail.pitch * np.arange(np.floor(first), np.ceil(last) + 1)

    def shares(self, axles: Array) -> Array:
        """A row of the strips' shares for an axle at each x [m]."""
        (left, right), (from_left, from_right) = self.surface, self.easing
        eased = [eased_in(x - left, from_left) * eased_in(right - x, from_right) for x in self.strips.tolist()]
        return self.rail.shares(self.strips - axles[:, None]) * eased
