"""The track's ballast: how much of it the fill already holds, and what the rest spreads and weighs."""

import re
from dataclasses import dataclass
from itertools import takewhile

from springline.scenario.keys.permanent import BALLAST_SPREAD, Track
from springline.scenario.schema import Scenario
from springline.scenario.units import GRAVITY

_NAMED_BALLAST = re.compile("bal+ast|schotter")  # in the name of a material


@dataclass(frozen=True)
class Ballast:
    track: Track
    in_fill: float  # [m] of its depth that is meshed, and so spreads loads and has weight by itself

    @property
    def above(self) -> float:
        """The depth [m] of ballast between the sleepers and the model's surface."""
        return self.track.ballast_depth - self.in_fill

    @property
    def bearing(self) -> float:
        """The length [m] along the bridge over which a sleeper loads the model's surface."""
        return self.track.sleeper_width + 2 * BALLAST_SPREAD * self.above

    @property
    def loaded_width(self) -> float:
        """The width [m] across the bridge that the track loads at the underside of the ballast."""
        return self.track.sleeper_length + 2 * BALLAST_SPREAD * self.track.ballast_depth

    @property
    def pressure(self) -> float:
        """The pressure [Pa] from the weight of the track and of the ballast above the model."""
        return GRAVITY * (self.track.ballast_density or 0.0) * self.above + self.track.weight / self.loaded_width


def ballast_of(scenario: Scenario) -> Ballast | None:
    """Return a scenario's ballast, or None if it has no track.

    Unless the track says otherwise, the top of the fill is ballast if its material is called so.
    """
    if not (track := scenario.track):
        return None
    in_fill = _depth_named_ballast(scenario) if track.ballast_in_fill is None else track.ballast_in_fill
    return Ballast(track, min(in_fill, track.ballast_depth))


def _depth_named_ballast(scenario: Scenario) -> float:
    if not (fill := scenario.fill):
        return 0.0
    layers = [*((layer.material, layer.thickness) for layer in fill.layers), (fill.material, fill.cover)]
    depth = sum(thickness for _, thickness in takewhile(lambda layer: _NAMED_BALLAST.search(layer[0]), layers))
    return min(depth, fill.cover)
