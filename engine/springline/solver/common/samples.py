"""The history of the gauges and the first axle's force, recorded as a phase runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from springline.model.geometry import Array
from springline.solver.common.engine import CaseState
from springline.solver.constants import FORCE_COLUMN, GAUGE_COLUMN, TIME_COLUMN


@dataclass(frozen=True)
class Samples:
    clock: Array  # (rows,) [s], or cycles of a relaxation
    axle_force: Array  # (rows,) [N/m] of the first axle
    gauges: Array  # (rows, gauges)

    @classmethod
    def now(cls, state: CaseState) -> Self:
        return cls(np.array([state.time]), state.axles.force[:1].sum(keepdims=True), state.gauges.value[None].copy())

    @classmethod
    def from_device(cls, state: CaseState) -> Self:
        """Return the rows of history that the last launches wrote."""
        columns = GAUGE_COLUMN + len(state.gauges)
        rows = state.history.value[: state.control.samples[0] * columns].reshape(-1, columns)
        return cls(rows[:, TIME_COLUMN], rows[:, FORCE_COLUMN], rows[:, GAUGE_COLUMN:])

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> Self:
        return cls(
            np.concatenate([part.clock for part in parts]),
            np.concatenate([part.axle_force for part in parts]),
            np.vstack([part.gauges for part in parts]),
        )

    def taking(self, rows: slice | Array, gauges: slice = slice(None)) -> "Samples":
        """Return a copy of some rows and gauges, so that the rest can be freed."""
        return Samples(self.clock[rows].copy(), self.axle_force[rows].copy(), self.gauges[rows, gauges].copy())

    def __len__(self) -> int:
        return len(self.clock)
