"""The damping of a model that is stepped through time.

Rayleigh's damping is C = α M + β K, with two changes that keep it from holding up what should fall. The mass part acts
only while the motion is elastic, and a joint's dashpot never pulls. Masonry that keeps sliding is damped as well, as
Coulomb friction would otherwise set elastic blocks squealing and hopping, and they would then slide too easily.
"""

import math
from dataclasses import dataclass

import numpy as np

from springline.model.elasticity import lame
from springline.model.geometry import Array, length, sum_by
from springline.model.model import Model
from springline.solver.constants import SQUEAL_GAIN

MOST_DRAG_PER_STEP = 0.01  # α dt. The drag is half a step late, which adds α dt / 2 of the mass.


@dataclass(frozen=True)
class Damping:
    mass: float = 0.0  # [1/s] α
    stiffness: float = 0.0  # [s] β
    # The mass part acts on a block if its own motion, or the whole model's, is as quick as an elastic vibration.
    block_frequencies: Array | float = 0.0  # [rad/s] at each node, of the lowest mode to move its block; 0 for none
    lowest_frequency: float = 0.0  # [rad/s] of the whole model; 0 to judge by the blocks alone
    # [s] by which the stiffness part may lag. It then spares vibration that is far quicker, and allows a longer step.
    stiffness_lag: float = 0.0
    steady_slip: float = 0.0  # [m/s] from which squeal is damped; 0 if it never is

    def control(self) -> dict[str, float]:
        """Return the damping's columns of the Control table."""
        return {
            "mass_damping": self.mass,
            "stiffness_damping": self.stiffness,
            "lowest_frequency": self.lowest_frequency,
            "stiffness_lag": self.stiffness_lag,
            "steady_slip": self.steady_slip,
        }

    def stable_step(self, undamped: float, squeal_time: float) -> float:
        """Return the longest stable step [s] with this damping, given the `undamped` one [s].

        `squeal_time` [s] is that of the blocks whose squeal is being damped, or 0.
        """
        steps = [_stable_step(undamped, self.stiffness, self.stiffness_lag)]
        if squeal_time:
            steps.append(_stable_step(undamped, SQUEAL_GAIN * squeal_time, squeal_time))
        if self.mass:
            steps.append(MOST_DRAG_PER_STEP / self.mass)
        return min(steps)


NO_DAMPING = Damping()


def _stable_step(undamped: float, viscosity: float, lag: float) -> float:
    """Return the longest stable step [s] with dashpots of `viscosity` [s] that act after a `lag` [s].

    They stiffen the quickest vibration by 1 + 2 viscosity / max(dt, 2 lag − dt).
    """
    with_no_lag = math.hypot(undamped, viscosity) - viscosity
    if lag <= with_no_lag:
        return with_no_lag
    return max(undamped / math.sqrt(1 + 2 * viscosity / max(2 * lag - undamped, lag)), with_no_lag)


def squeal_times(model: Model) -> Array:
    """Return 1 / ω [s] of each block, as it vibrates through its thickness on its broad side.

    It is 0 for fill and ground, whose sliding is never damped, and infinite for fixed masonry, which does not vibrate.
    """
    rim, count = model.rim, len(model.blocks)
    perimeter = sum_by(rim.block, length(model.points[rim.end] - model.points[rim.start]), count)
    area = sum_by(model.zone_block, model.zone_area, count)
    thickness = perimeter / 4 - np.sqrt((perimeter**2 / 16 - area).clip(0))  # of a rectangle with that rim and area
    speeds = {
        name: math.sqrt(np.dot(lame(one, model.plane), [1, 2]) / one.density) for name, one in model.materials.items()
    }
    times = 2 / np.pi * thickness / [speeds[block.material] for block in model.blocks]
    return np.where(model.is_masonry, np.where(model.fixed, np.inf, times), 0.0)
