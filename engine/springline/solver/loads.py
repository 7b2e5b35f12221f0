"""The loads that act on a model during one phase."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from springline.model.geometry import Array
from springline.railway.traffic.track import SPLINE, LaidRail
from springline.solver.arrays import tables
from springline.solver.common.signals import Signal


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
    rail: LaidRail | None = None  # without one, track shares an axle by the code's rule

    def control(self) -> dict[str, Any]:
        """Return the traffic's columns of the Control table."""
        columns = {
            "axles": len(self.weight),
            "head": self.head,
            "speed": self.speed,
            "suspension": self.suspension,
            "suspension_damping": self.suspension_damping,
            "sleeper_spacing": self.sleeper_spacing,
        }
        if not (laid := self.rail):
            return columns
        return columns | {
            "strip_pitch": laid.rail.pitch,
            "strip_at": laid.strip_at,
            "rail_spline": SPLINE,
            "easing": laid.easing,
            "most_uplift": laid.most_uplift,
        }

    def as_table(self) -> tables.Axles:
        """Return the table of the axles, at rest."""
        axles = tables.Axles.zeros(len(self.weight), behind=self.behind, weight=self.weight)
        axles.set(length=self.length, triangular=self.triangular)
        axles.set(force=self.weight, least_force=self.weight, most_force=self.weight)
        reach = axles.length / 2 + max(self.rail.reach if self.rail else 0.0, self.sleeper_spacing)
        begins, ends = -self.behind - reach, -self.behind + reach
        order = np.argsort(begins, kind="stable")
        axles.set(in_order=order, begins=begins[order], reached=np.maximum.accumulate(ends[order]))
        return axles


NO_TRAFFIC = Traffic(np.empty(0), np.empty(0), 1.0)


@dataclass(frozen=True)
class Loading:
    """The loads and the driven movements of one phase. Nodal arrays are in the Layout's order."""

    forces: Array | None = None  # [N] constant, gravity included; None keeps those of the last phase
    reactions: Array | None = None  # [N] that viscous boundaries take on, besides those that they have kept
    traffic: Traffic = NO_TRAFFIC
    drive: Array | None = None  # [m] by which held nodes move in the course of the phase
    signals: list[Signal] = field(default_factory=list)
