"""The damping of a model that is stepped through time."""

import math
from dataclasses import dataclass

import numpy as np

from springline.model.elasticity import lame
from springline.model.geometry import Array, length, sum_by
from springline.model.model import Model
from springline.solver.constants import SQUEAL_GAIN, STEADY_SLIP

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
    squeal_time: float = 0.0  # [s] 1 / ω of a block's own vibration; 0 for no damping of squeal
    steady_slip: float = STEADY_SLIP  # [m/s] from which squeal is damped

    def control(self) -> dict[str, float]:
        """Return the damping's columns of the Control table."""
        return {
            "mass_damping": self.mass,
            "stiffness_damping": self.stiffness,
            "lowest_frequency": self.lowest_frequency,
            "stiffness_lag": self.stiffness_lag,
            "squeal_time": self.squeal_time,
            "steady_slip": self.steady_slip,
        }

    def stable_step(self, undamped: float, with_squeal: bool) -> float:
        """Return the longest stable step [s] with this damping, given the `undamped` one [s]."""
        steps = [_stable_step(undamped, self.stiffness, self.stiffness_lag)]
        if with_squeal and self.squeal_time:
            steps.append(_stable_step(undamped, SQUEAL_GAIN * self.squeal_time, self.squeal_time))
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


def squeal_time(model: Model) -> float:
    """Return 1 / ω [s] of the median masonry block, as it vibrates through its thickness on its broad side."""
    free = np.flatnonzero(model.is_masonry & ~model.fixed)
    if not len(free):
        return 0.0
    rim, count = model.rim, len(model.blocks)
    perimeter = sum_by(rim.block, length(model.points[rim.end] - model.points[rim.start]), count)[free]
    area = sum_by(model.zone_block, model.zone_area, count)[free]
    thickness = perimeter / 4 - np.sqrt((perimeter**2 / 16 - area).clip(0))  # of a rectangle with that rim and area
    materials = [model.materials[model.blocks[block].material] for block in free]
    speeds = [math.sqrt(np.dot(lame(one, model.plane), [1, 2]) / one.density) for one in materials]
    return float(np.quantile(2 / np.pi * thickness / speeds, 0.5, method="lower"))
