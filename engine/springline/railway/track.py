"""How track shares an axle among its sleepers: by the code's rule for strength, and by a rail in crossings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from springline.model.geometry import Array
from springline.scenario.permanent import Track

CODE_SLEEPERS = 3  # that carry an axle, by the code's rule
STEEL = 210e9  # [Pa]
SPLINE_LENGTH = 16  # coefficients that the kernels hold, of which the last three are always 0
NEGLIGIBLE = 0.0015  # of the first coefficient: the spline ends at the last that is larger
LONGEST_ON_A_RAIL = 2.0  # [m] a longer load is a distributed one, which a rail would hardly change


def code_share(number: int) -> float:
    """The share of an axle on sleeper 0, 1 or 2 by the code's rule, with the middle one under the axle."""
    return 0.5 - 0.25 * abs(number - 1)


def cubic_spline(before: float, start: float, end: float, after: float, along: float) -> float:
    """A uniform cubic B-spline, part of the way `along` a bay, from its four nearest coefficients."""
    back = 1 - along
    outer = before * back**3 + after * along**3
    return (outer + start * (4 - 3 * along**2 * (1 + back)) + end * (4 - 3 * back**2 * (1 + along))) / 6


def eased_in(distance: float, length: float) -> float:
    """The share of a sleeper's load that the model takes at a `distance` [m] inside its end.

    It rises from 0 to 1 over `length` [m], with no step in its slope or its curvature.
    """
    along = min(max(distance / max(length, 1e-9), 0.0), 1.0)
    return along**3 * (10 - 15 * along + 6 * along**2)


@dataclass(frozen=True)
class Rail:
    """A rail with no mass, on an endless row of elastic seats."""

    second_moment: float  # [m⁴]
    seat_stiffness: float  # [N/m]
    spacing: float  # [m] of the sleepers
    offset: float = 0.0  # [m] of a sleeper from the middle of the bridge
    easing: float = 1.0  # of the usual length, over which its loads come on at each end of a model

    @classmethod
    def of(cls, track: Track) -> "Rail":
        return cls(track.second_moment, track.seat_stiffness, track.sleeper_spacing)

    @cached_property
    def spline(self) -> Array:
        """Coefficients of one sleeper's share of an axle, against the number of bays between the two.

        By reciprocity that share has the shape of the rail under a load at the sleeper, which is a cubic spline. The
        equilibrium of the seats is solved as a Fourier series. The coefficients add up to 1, and so do the shares.
        """
        angles = np.linspace(0, np.pi, 129)
        bending = STEEL * self.second_moment / (self.seat_stiffness * self.spacing**3)
        series = np.fft.irfft(1 / ((2 + np.cos(angles)) / 3 + bending * (2 - 2 * np.cos(angles)) ** 2))
        last = np.flatnonzero(np.abs(series[: SPLINE_LENGTH - 3]) > NEGLIGIBLE * series[0]).max()
        kept = series[: last + 1]
        return np.pad(kept / (2 * kept.sum() - kept[0]), (0, SPLINE_LENGTH - len(kept)))

    @property
    def bays(self) -> int:
        """How far from an axle the sleepers take a share of it."""
        return int(np.flatnonzero(self.spline).max()) + 2

    def shares(self, distances: Array) -> Array:
        """The share of an axle that a sleeper takes at each distance [m] from it. Below 0, the sleeper is lifted."""
        bays = np.abs(distances) / self.spacing
        bay = bays.astype(int).clip(max=self.bays - 1)
        before, start, end, after = (self.spline[np.abs(bay + k)] for k in (-1, 0, 1, 2))
        return np.where(bays < self.bays, cubic_spline(before, start, end, after, bays - bay), 0.0)

    @property
    def largest_share(self) -> float:
        """The share of an axle that the sleeper under it takes."""
        return float(self.shares(np.zeros(1))[0])

    @property
    def axle_stiffness(self) -> float:
        """The force [N] for each metre by which an axle over a sleeper presses two such rails down."""
        return 2 * self.seat_stiffness / self.largest_share


@dataclass(frozen=True)
class LaidRail:
    """A rail on the surface of a model."""

    rail: Rail
    sleeper_at: float  # [m] x of one sleeper
    surface: tuple[float, float]  # [m] x of the model's two ends
    easing: tuple[float, float]  # [m] from each end, over which the sleepers' loads come on
    most_uplift: float  # [Pa] that a lifted sleeper can take off the surface

    @property
    def reach(self) -> float:
        """[m] from an axle to the furthest sleeper that it can load."""
        return self.rail.bays * self.rail.spacing

    @property
    def sleepers(self) -> Array:
        """x [m] of those on the model, and of one more at each end."""
        first, last = ((end - self.sleeper_at) / self.rail.spacing for end in self.surface)
        return self.sleeper_at + self.rail.spacing * np.arange(np.floor(first), np.ceil(last) + 1)

    def shares(self, axles: Array) -> Array:
        """A row of the sleepers' shares for an axle at each x [m]."""
        (left, right), (from_left, from_right) = self.surface, self.easing
        eased = [eased_in(x - left, from_left) * eased_in(right - x, from_right) for x in self.sleepers.tolist()]
        return self.rail.shares(self.sleepers - axles[:, None]) * eased
