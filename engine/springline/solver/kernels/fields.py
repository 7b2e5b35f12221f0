"""The tables as Taichi fields, and copying between them and the host."""

from typing import Any

import numpy as np

from springline.solver import tables
from springline.solver.kernels import cpu, ti

GPU_STRIPS = 64  # threads that share a review's sums for one case
GPU_COPIERS = 4096  # threads that share a copy; software Vulkan cuts short a thread that loops 65,535 times


class Fields:
    """One field for each column of each table. `capacity` gives each table's rows; `slots` is the case axis."""

    def __init__(self, capacity: dict[str, int], slots: int, widths: tables.Widths, precision: str) -> None:
        on_cpu = widths == tables.CPU_WIDTHS
        self.slots, self.lanes, self.rows = slots, widths.lanes, widths.rows
        self.lane_bits = widths.lanes.bit_length() - 1
        self.strips, self.copiers = (1, 1) if on_cpu else (GPU_STRIPS, GPU_COPIERS)
        self.scratch_mask = 2 * cpu.BATCH - 1 if on_cpu else 2**30 - 1
        self.round_off = 1e-12 if precision == "f64" else 2e-6
        self.dtype = np.float64 if precision == "f64" else np.float32
        self.capacity = capacity | {
            "scratch": 2 * cpu.BATCH + 2 if on_cpu else capacity["zones"],
            "products": 2 * cpu.BATCH if on_cpu else capacity["chunks"],
            "turns": capacity["blocks"],
            "tallies": self.strips + 8,
        }
        self.ended_launch = ti.field(int, ())
        for name, table in (tables.SHARED | tables.PER_CASE | tables.WORKING).items():
            shape = (self.capacity[name],) if name in tables.SHARED else (slots, self.capacity[name])
            setattr(self, name, table(lambda _, column, shape=shape: _field(column, widths, shape), without="host"))  # type: ignore[misc]
        self.shared = _Cargo(self, tables.SHARED, widths, per_case=False)
        self.per_case = _Cargo(self, tables.PER_CASE, widths, per_case=True)


def _field(column: tables.Column, widths: tables.Widths, shape: tuple[int, ...]) -> Any:
    return ti.Vector.field(widths.of(column), column.kind, shape) if column.width else ti.field(column.kind, shape)


class _Cargo:
    """The columns of some tables, which travel together in one buffer of reals and one of whole numbers."""

    def __init__(self, fields: Fields, listed: dict[str, type[tables.Table]], widths: tables.Widths, per_case: bool):
        self.per_case, self.copiers, self.dtype = per_case, fields.copiers, fields.dtype
        self.columns = [(name, *entry) for name, table in listed.items() for entry in table.columns("host", "device")]
        self.fields = [getattr(getattr(fields, table), name) for table, name, _ in self.columns]
        self.widths = [widths.of(column) for _, _, column in self.columns]
        self.shifts = [max(width, 1).bit_length() - 1 for width in self.widths]  # widths are powers of two
        self.is_real = [column.kind is float for _, _, column in self.columns]

    def _arrays(self, owner: Any) -> tuple[list[Any], Any]:
        """The owner's arrays, and for each where it starts in its buffer and how many numbers it has."""
        arrays = [getattr(getattr(owner, table), name) for table, name, _ in self.columns]
        sizes, real = np.array([array.size for array in arrays]), np.array(self.is_real)
        starts = np.where(real, np.cumsum(sizes * real), np.cumsum(sizes * ~real)) - sizes
        return arrays, np.stack([starts, sizes], axis=1).astype(np.int32)

    def upload(self, owner: Any, slot: int = 0) -> None:
        arrays, plan = self._arrays(owner)
        reals = [array.ravel() for array, real in zip(arrays, self.is_real, strict=True) if real]
        wholes = [array.ravel() for array, real in zip(arrays, self.is_real, strict=True) if not real]
        _copy(self, True, slot, plan, np.concatenate(reals, dtype=self.dtype), np.concatenate(wholes, dtype=np.int32))

    def download(self, owner: Any, slot: int) -> None:
        arrays, plan = self._arrays(owner)
        real = np.array(self.is_real)
        reals, wholes = np.empty(plan[real, 1].sum(), self.dtype), np.empty(plan[~real, 1].sum(), np.int32)
        _copy(self, False, slot, plan, reals, wholes)
        for array, (start, size), is_real in zip(arrays, plan, self.is_real, strict=True):
            array[:] = (reals if is_real else wholes)[start : start + size].reshape(array.shape)


@ti.func
def _copy_column(cargo: ti.template(), k: ti.template(), upward: ti.template(), slot, first, start, size, buffer: ti.template()):
    field, width, shift = ti.static(cargo.fields[k], cargo.widths[k], cargo.shifts[k])
    i = first
    while i < size:
        at = [slot, i >> shift] if ti.static(cargo.per_case) else [i >> shift]
        if ti.static(upward and width):
            field[at][i & (width - 1)] = buffer[start + i]
        elif ti.static(upward):
            field[at] = buffer[start + i]
        elif ti.static(width):
            buffer[start + i] = field[at][i & (width - 1)]
        else:
            buffer[start + i] = field[at]
        i = i + cargo.copiers


@ti.kernel
def _copy(
    cargo: ti.template(),
    upward: ti.template(),
    slot: int,
    plan: ti.types.ndarray(),
    reals: ti.types.ndarray(),
    wholes: ti.types.ndarray(),
):
    for first in range(cargo.copiers):
        for k in ti.static(range(len(cargo.fields))):
            if ti.static(cargo.is_real[k]):
                _copy_column(cargo, k, upward, slot, first, plan[k, 0], plan[k, 1], reals)
            else:
                _copy_column(cargo, k, upward, slot, first, plan[k, 0], plan[k, 1], wholes)
