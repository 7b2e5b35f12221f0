"""What acts on a model during one phase."""

from dataclasses import dataclass, field

import numpy as np

from springline.model.geometry import Array


@dataclass(frozen=True)
class Traffic:
    """Axles on the model's surface."""

    behind: Array  # [m] each axle's distance behind the head, in x
    weight: Array  # [N per metre of width]
    length: Array | float  # [m] over which each, or each sleeper under it, bears
    triangular: Array | bool = False
    head: float = 0.0  # [m] x when the phase begins
    speed: float = 0.0  # [m/s], or metres per cycle of a relaxation
    suspension: float = 0.0  # [N/m]; 0 for constant forces
    suspension_damping: float = 0.0  # share of critical
    sleeper_spacing: float = 0.0  # [m]; 0 without track


NO_TRAFFIC = Traffic(np.empty(0), np.empty(0), 1.0)


@dataclass(frozen=True)
class Signal:
    """Nodal forces [N] times a factor that is given at some times [s], linear in between and 0 outside."""

    pattern: Array
    times: Array
    factors: Array


@dataclass(frozen=True)
class Loading:
    """Nodal arrays are in the Layout's order."""

    forces: Array | None = None  # [N] constant, gravity included; None keeps those of the last phase
    traffic: Traffic = NO_TRAFFIC
    drive: Array | None = None  # [m] by which held nodes move in the course of the phase
    signals: list[Signal] = field(default_factory=list)
