"""The fill before and after a bridge, on which a moving train enters and leaves the model.

A load that moves steadily over endless ground, below the speed of its waves, sends out none. One that appears at the
end of a model does, and they shake the bridge. Loads are therefore eased in, over a length that must grow with the
speed and with the depth of the fill.
"""

import math
from dataclasses import dataclass

from springline.bridge.parts import APPROACH, Bridge
from springline.bridge.plan import BridgePlan
from springline.model.elasticity import lame
from springline.model.model import Model
from springline.scenario.schema import Scenario

DEPTHS_LONG = 4  # the least extent of a fill that a rail crosses, over its depth at the springings
LONGEST_NEEDED = 16.0  # [m] the waves of a deeper fill are too slow to add much acceleration
# Loads bear in full over this share of an approach, and over this many depths at least, as there they push on the arch.
FULL_SHARE, FULL_DEPTHS = 0.2, 0.4
EASING_DEPTHS = 2.0  # loads ease in over this × M / (1 − M) depths; M is the train's speed over that of surface waves
SURFACE_WAVES = 0.92  # of the speed of shear waves


@dataclass(frozen=True)
class Approach:
    length: float  # [m] from the heel of the ring to the end of the model
    depth: float  # [m] from the surface to that heel
    wave_speed: float  # [m/s] along its surface; infinite with no fill

    @property
    def easing(self) -> float:
        """The length [m] over which loads come on."""
        return max(self.length - max(FULL_SHARE * self.length, FULL_DEPTHS * self.depth), 0.0)

    def extent_for(self, speed: float) -> float:
        """Return the length [m] that a train needs at a speed [m/s], or infinity if it outruns the surface waves."""
        if speed >= self.wave_speed:
            return math.inf
        depth = min(self.depth, LONGEST_NEEDED / DEPTHS_LONG)
        return EASING_DEPTHS * depth * speed / (self.wave_speed - speed) / (1 - FULL_SHARE)


def approaches(model: Model, bridge: Bridge) -> tuple[Approach, Approach]:
    """Return the approach on the left of a bridge, and the one on its right."""
    fills = [model.materials[block.material] for block in model.blocks if block.role == "fill"]
    shear_waves = min((math.sqrt(lame(fill, model.plane)[1] / fill.density) for fill in fills), default=math.inf)
    left, right = model.points[model.surface[[0, -1]]]
    before, after = bridge.joints[0].extrados - left, (right - bridge.joints[-1].extrados) * [1, -1]
    first, last = (Approach(max(x, 0.0), max(-y, 0.0), SURFACE_WAVES * shear_waves) for x, y in (before, after))
    return first, last


def can_be_lengthened(scenario: Scenario) -> bool:
    """Whether `[fill]` alone gives a scenario's fill, with nothing listed or drawn that a longer one could meet."""
    return bool(scenario.spans and scenario.fill) and not (scenario.blocks or scenario.drawing or scenario.supports)


def lengthened(scenario: Scenario) -> Scenario:
    """The scenario with a fill that is long enough for a rail. A fill that is drawn stays as it is."""
    if not (scenario.fill and can_be_lengthened(scenario)):
        return scenario
    plan = BridgePlan.of(scenario)
    depth = plan.top - min(end.origin[1] + end.heel[1] for end in plan.ends)
    longest_span = max(right - left for left, right in plan.openings)
    least = max(min(DEPTHS_LONG * depth, LONGEST_NEEDED), APPROACH * longest_span)
    fill = scenario.fill.model_copy(update={"extent": max(scenario.fill.extent, float(math.ceil(least)))})
    return scenario.model_copy(update={"fill": fill})
