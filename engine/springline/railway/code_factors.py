"""Dynamic factors of EN 1991-2, as secondary sources give them."""

import math
from dataclasses import dataclass
from typing import Protocol

from springline.bridge.parts import Bridge
from springline.scenario.ballast import ballast_of
from springline.scenario.keys.permanent import SLEEPER_DEPTH
from springline.scenario.schema import Scenario

FASTEST = 200 / 3.6  # [m/s] up to which Φ applies
SHORTEST, LONGEST = 4.0, 100.0  # [m] the determinant lengths for which the code gives a band of frequencies


class Amplified(Protocol):
    @property
    def speed(self) -> float: ...

    @property
    def daf_global(self) -> float | None: ...


@dataclass(frozen=True)
class CodeFactors:
    """The dynamic factors of EN 1991-2 for one bridge. The lists go with `speeds`.

    Attributes
    ----------
    determinant_length : float
        L [m].
    frequency, frequency_range, frequency_in_range
        n0 [Hz], at which the ring first bends, the band within which Φ applies, and whether it is in it. The code has
        no band for L under 4 m or over 100 m. The nearest one is given then, and Φ does not apply.
    phi2, phi3 : float
        Φ for careful and for standard maintenance.
    speeds, phi_applies, phi_dash, phi_double_dash : list
        Speeds [m/s], whether Φ applies at each, φ′ for perfect track, and φ″ for its defects.
    cover : float
        From the crown's extrados to the top of the sleepers [m].
    """

    determinant_length: float
    frequency: float
    frequency_range: tuple[float, float]
    frequency_in_range: bool
    phi2: float
    phi3: float
    speeds: list[float]
    phi_applies: list[bool]
    phi_dash: list[float]
    phi_double_dash: list[float]
    cover: float = 0.0

    def for_speeds(self, speeds: list[float]) -> "CodeFactors":
        return code_factors(self.determinant_length, self.cover, self.frequency, speeds)

    def why_phi_does_not_apply(self, speed: float) -> str | None:
        """Return a clause that says why Φ does not apply at a speed [m/s], or None if it does apply."""
        low, high = self.frequency_range
        if not SHORTEST <= self.determinant_length <= LONGEST:
            return f"the determinant length, {self.determinant_length:.3g} m, is outside {SHORTEST:g} to {LONGEST:g} m"
        if not self.frequency_in_range:
            return f"the ring first bends at {self.frequency:.1f} Hz, which is outside {low:.1f} to {high:.1f} Hz"
        return "the speed is above 200 km/h" if speed > FASTEST * (1 + 1e-9) else None

    def at(self, speed: float) -> dict[str, float | None]:
        """The factors to set beside a computed one. None where the code does not give it."""
        i = self.speeds.index(speed)
        phi2, phi3 = (self.phi2, self.phi3) if self.phi_applies[i] else (None, None)
        return {
            "Φ2": phi2,
            "Φ3": phi3,
            "1+φ′": 1 + self.phi_dash[i],
            "1+φ′+φ″": 1 + self.phi_dash[i] + self.phi_double_dash[i],
        }

    def exceeded(self, case: Amplified) -> list[str]:
        """The names of the factors that a case's own is above."""
        return [name for name, factor in self.at(case.speed).items() if factor and (case.daf_global or 0) > factor]


def determinant_length(bridge: Bridge) -> float:
    """Return the code's length L [m]: half the span of a single arch, or twice the widest clear opening of a series."""
    widest = max(right - left for left, right in bridge.openings)
    return widest / 2 if len(bridge.openings) == 1 else 2 * widest


def _phi(length: float, cover: float, scale: float, base: float, most: float) -> float:
    root = math.sqrt(length) - 0.2
    factor = min(scale / root + base, most) if root > 0 else most
    return max(factor - max(cover - 1, 0) / 10, 1.0)


def phi_dash(speed: float, length: float, frequency: float) -> float:
    """Return φ′, the dynamic increment on perfect track."""
    k = speed / (2 * length * frequency)
    return k / (1 - k + k**4) if k < 0.76 else 1.325


def phi_double_dash(speed: float, length: float, frequency: float) -> float:
    """Return φ″, the dynamic increment for track irregularities."""
    short = 56 * math.exp(-((length / 10) ** 2))
    stiff = 50 * (length * frequency / 80 - 1) * math.exp(-((length / 20) ** 2))
    return max(min(speed / 22, 1) / 100 * (short + stiff), 0.0)


def code_factors(length: float, cover: float, frequency: float, speeds: list[float]) -> CodeFactors:
    nearest = min(max(length, SHORTEST), LONGEST)
    lowest = 80 / nearest if nearest <= 20 else 23.58 * nearest**-0.592
    highest = 94.76 * nearest**-0.748
    in_range = nearest == length and lowest <= frequency <= highest
    return CodeFactors(
        determinant_length=length,
        frequency=frequency,
        frequency_range=(lowest, highest),
        frequency_in_range=in_range,
        phi2=_phi(length, cover, 1.44, 0.82, 1.67),
        phi3=_phi(length, cover, 2.16, 0.73, 2.0),
        speeds=list(speeds),
        phi_applies=[in_range and speed <= FASTEST * (1 + 1e-9) for speed in speeds],
        phi_dash=[phi_dash(speed, length, frequency) for speed in speeds],
        phi_double_dash=[phi_double_dash(speed, length, frequency) for speed in speeds],
        cover=cover,
    )


def code_factors_of(scenario: Scenario, bridge: Bridge, frequency: float, speeds: list[float]) -> CodeFactors:
    """Return the dynamic factors of a bridge whose ring first bends at a `frequency` [Hz]."""
    ballast = ballast_of(scenario)
    to_top_of_sleepers = bridge.cover + (ballast.above + SLEEPER_DEPTH if ballast else 0.0)
    length = scenario.assessment.determinant_length or determinant_length(bridge)
    return code_factors(length, to_top_of_sleepers, frequency, speeds)
