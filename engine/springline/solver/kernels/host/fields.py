"""The tables as Taichi fields."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from springline.solver.arrays import tables
from springline.solver.constants import MOST_STRIPS
from springline.solver.kernels import cpu, ti
from springline.solver.kernels.host.pools import Pools

GPU_BLOCK = 128  # threads
UNSLOTTED: dict[str, type[tables.Table]] = tables.SHARED | {"batch": tables.Batch}
SLOTTED = tables.PER_CASE | tables.WORKING


def all_rows(capacity: dict[str, int], on_cpu: bool) -> dict[str, int]:
    """Return the number of rows in every table, from those of the tables that the host has too."""
    strips = 1 if on_cpu else MOST_STRIPS
    return capacity | {
        "scratch": 2 * cpu.BATCH + 2 if on_cpu else capacity["zones"],
        "products": 2 * cpu.BATCH if on_cpu else capacity["chunks"],
        "turns": capacity["blocks"],
        "resultants": 16 if on_cpu else capacity["bodies"],
        "modal_sums": strips + 15,
        "tallies": strips + 15,
        "batch": 16,
    }


def gpu_bytes(capacity: dict[str, int], slots: int, precision: str) -> int:
    """Return the memory [bytes] that the fields take on a GPU."""
    rows, sizes = all_rows(capacity, on_cpu=False), {int: 4, float: 8 if precision == "f64" else 4}
    return sum(
        rows[name] * (slots if name in SLOTTED else 1) * sizes[column.kind] * max(tables.GPU_WIDTHS.of(column), 1)
        for name, table in (UNSLOTTED | SLOTTED).items()
        for _, column in table.columns("host")
    )


class Fields:
    """The device's copy of every table. `capacity` gives each table's rows, and `slots` is the case axis.

    On a CPU each column is a field of its own. On a GPU, which has `threads` in each launch, they lie in `pools`.
    """

    def __init__(
        self, capacity: dict[str, int], slots: int, widths: tables.Widths, precision: str, threads: int = 0
    ) -> None:
        on_cpu = widths == tables.CPU_WIDTHS
        self.widths, self.slots, self.lanes, self.rows = widths, slots, widths.lanes, widths.rows
        self.threads, self.block = threads, min(threads, GPU_BLOCK)
        self.lane_bits = widths.lanes.bit_length() - 1
        self.scratch_mask = 2 * cpu.BATCH - 1 if on_cpu else 2**30 - 1
        self.round_off = 1e-12 if precision == "f64" else 2e-6
        self.dtype = np.float64 if precision == "f64" else np.float32
        self.capacity = all_rows(capacity, on_cpu)
        if on_cpu:
            self.ended_launch = ti.field(int, 16)  # only the first is used; the rest keep later fields on cache lines
            self._add_tables(_field)
        else:
            self.pools = Pools(self.dtype, threads)
            self._add_tables(self.pools.column)
            self.pools.allocate()

    def _add_tables(self, make: Callable[[type, int, tuple[int, ...]], Any]) -> None:
        def made(shape: tuple[int, ...], name: str, column: tables.Column) -> Any:
            return make(column.kind, self.widths.of(column), shape)

        for name, table in (UNSLOTTED | SLOTTED).items():
            shape = (self.slots, self.capacity[name]) if name in SLOTTED else (self.capacity[name],)
            setattr(self, name, table(partial(made, shape), without="host"))


def _field(kind: type, width: int, shape: tuple[int, ...]) -> Any:
    return ti.Vector.field(width, kind, shape) if width else ti.field(kind, shape)
