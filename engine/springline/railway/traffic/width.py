"""The width of bridge that an axle can be taken to bear on."""

from dataclasses import dataclass

from springline.scenario.ballast import ballast_of
from springline.scenario.keys.permanent import BALLAST_SPREAD, Track
from springline.scenario.schema import Scenario


@dataclass(frozen=True)
class WidthOffer:
    """The width over which an axle spreads, from lengths [m] at the crown, where the spread is least."""

    sleeper: float
    ballast: float  # its depth
    fill: float  # its depth
    fill_spread: float  # sideways to each side, for each unit of depth
    barrel: float | None

    @property
    def spread(self) -> float:
        return self.sleeper + 2 * BALLAST_SPREAD * self.ballast + 2 * self.fill_spread * self.fill

    @property
    def width(self) -> float:
        return round(min(self.spread, self.barrel or self.spread), 6)

    def in_words(self) -> str:
        total = (
            f"{self.sleeper:.2f} m of sleeper + 2 × {BALLAST_SPREAD:g} × {self.ballast:.2f} m of ballast + "
            f"2 × {self.fill_spread:g} × {self.fill:.2f} m of fill = {self.spread:.2f} m"
        )
        if self.barrel is None:
            return f"{total}, if the barrel is that wide"
        return f"{total}, {'capped by' if self.barrel < self.spread else 'within'} the barrel's {self.barrel:.2f} m"


def offered_width(scenario: Scenario, cover: float) -> WidthOffer:
    """Return the width over which an axle spreads, where the fill has this `cover` [m] over the crown.

    With no track, the sleepers are the usual ones and lie on the fill.
    """
    ballast = ballast_of(scenario)
    return WidthOffer(
        sleeper=(scenario.track or Track()).sleeper_length,
        ballast=ballast.track.ballast_depth if ballast else 0.0,
        fill=max(cover - (ballast.in_fill if ballast else 0.0), 0.0),
        fill_spread=scenario.limit.spread,
        barrel=scenario.assessment.barrel_width,
    )
