"""The energy account of a dynamic phase."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from springline.solver.constants import ENERGY_WARNING


@dataclass(frozen=True)
class Energy:
    """The changes in each kind of energy since a phase began.

    Work is positive when it is done on the model, and losses when they leave it.
    """

    external: float  # work of gravity, loads, axles and driven supports
    kinetic: float
    strain: float  # in zones and joints
    friction: float  # lost to friction and fracture in joints
    plastic: float
    boundary: float  # taken by the viscous boundaries
    damping: float
    crushing: float  # in joints
    scale: float = 0.0  # what the error is measured against

    @property
    def gained(self) -> float:
        """The spurious energy: what is stored and lost, less the external work."""
        lost = self.friction + self.plastic + self.boundary + self.damping + self.crushing
        return self.kinetic + self.strain + lost - self.external

    @property
    def terms(self) -> list[float]:
        """The terms of the account in the order of the fields, without the scale."""
        return list(astuple(self)[:-1])

    def after(self, earlier: "Energy") -> "Energy":
        """Return the account of this phase and the one before it, as one."""
        terms = np.add(self.terms, earlier.terms).tolist()
        return replace(Energy(*terms), scale=max(*map(abs, terms), self.scale, earlier.scale))

    @property
    def error(self) -> float:
        return abs(self.gained) / self.scale if self.scale else 0.0

    @property
    def closes(self) -> bool:
        return self.error <= ENERGY_WARNING
