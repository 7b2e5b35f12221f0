"""The tables as Taichi fields."""

from typing import Any

import numpy as np

from springline.solver import tables
from springline.solver.kernels import cpu, ti

GPU_STRIPS = 64  # threads that share a review's sums for one case


class Fields:
    """One field for each column of each table. `capacity` gives each table's rows; `slots` is the case axis."""

    def __init__(self, capacity: dict[str, int], slots: int, widths: tables.Widths, precision: str) -> None:
        on_cpu = widths == tables.CPU_WIDTHS
        self.widths, self.slots, self.lanes, self.rows = widths, slots, widths.lanes, widths.rows
        self.lane_bits = widths.lanes.bit_length() - 1
        self.strips = 1 if on_cpu else GPU_STRIPS
        self.scratch_mask = 2 * cpu.BATCH - 1 if on_cpu else 2**30 - 1
        self.round_off = 1e-12 if precision == "f64" else 2e-6
        self.dtype = np.float64 if precision == "f64" else np.float32
        self.capacity = capacity | {
            "scratch": 2 * cpu.BATCH + 2 if on_cpu else capacity["zones"],
            "products": 2 * cpu.BATCH if on_cpu else capacity["chunks"],
            "turns": capacity["blocks"],
            "resultants": 16 if on_cpu else capacity["bodies"],
            "modal_sums": self.strips + 15,
            "tallies": self.strips + 15,
        }
        self.ended_launch = ti.field(int, 16)  # only the first is used; the rest keep later fields on cache lines
        for name, table in (tables.SHARED | tables.PER_CASE | tables.WORKING).items():
            shape = (self.capacity[name],) if name in tables.SHARED else (slots, self.capacity[name])
            setattr(self, name, table(lambda _, column, shape=shape: _field(column, widths, shape), without="host"))  # type: ignore[misc]


def _field(column: tables.Column, widths: tables.Widths, shape: tuple[int, ...]) -> Any:
    return ti.Vector.field(widths.of(column), column.kind, shape) if column.width else ti.field(column.kind, shape)
