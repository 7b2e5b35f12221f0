"""Copying tables between the host's arrays and the device's fields."""

import ctypes
from typing import Any

import numpy as np

from springline.solver import tables
from springline.solver.kernels import ti
from springline.solver.kernels.fields import Fields

COPIERS = 4096  # threads that share a copy; software Vulkan cuts short a thread that loops 65,535 times


class _Columns:
    """The columns of some tables that both the host and the device have."""

    def __init__(self, fields: Fields, per_case: bool) -> None:
        self.per_case, self.dtype = per_case, fields.dtype
        listed = tables.PER_CASE if per_case else tables.SHARED
        self.columns = [(name, *entry) for name, table in listed.items() for entry in table.columns("host", "device")]
        self.fields = self.of(fields)
        self.widths = [fields.widths.of(column) for _, _, column in self.columns]
        self.is_real = [column.kind is float for _, _, column in self.columns]

    def of(self, owner: Any) -> list[Any]:
        return [getattr(getattr(owner, table), name) for table, name, _ in self.columns]


class InPlace(_Columns):
    """On a CPU the fields are in host memory, so NumPy can see them, and no kernel has to be compiled."""

    def __init__(self, fields: Fields, per_case: bool) -> None:
        super().__init__(fields, per_case)
        self.firsts = [f.get_scalar_field(0) if width else f for f, width in zip(self.fields, self.widths, strict=True)]
        addresses = np.zeros(len(self.fields), np.uint64)
        _addresses(self, addresses)
        self.views = []
        for field, width, real, address in zip(self.fields, self.widths, self.is_real, addresses, strict=True):
            pointer = ctypes.cast(
                int(address), ctypes.POINTER(np.ctypeslib.as_ctypes_type(self.dtype if real else "i4"))
            )
            shape = (*(() if per_case else (1,)), *field.shape, *((width,) if width else ()))
            self.views.append(np.ctypeslib.as_array(pointer, shape))

    def upload(self, owner: Any, slot: int = 0) -> None:
        for array, view in zip(self.of(owner), self.views, strict=True):
            view[slot, : len(array)] = array

    def download(self, owner: Any, slot: int) -> None:
        for array, view in zip(self.of(owner), self.views, strict=True):
            array[:] = view[slot, : len(array)]


@ti.kernel
def _addresses(columns: ti.template(), out: ti.types.ndarray()):
    for k in ti.static(range(len(columns.fields))):
        out[k] = ti.get_addr(columns.firsts[k], [0, 0] if ti.static(columns.per_case) else [0])


class Buffered(_Columns):
    """To and from a GPU the columns travel together, in one buffer of reals and one of whole numbers."""

    def __init__(self, fields: Fields, per_case: bool) -> None:
        super().__init__(fields, per_case)
        self.shifts = [max(width, 1).bit_length() - 1 for width in self.widths]  # widths are powers of two

    def _arrays(self, owner: Any) -> tuple[list[Any], Any]:
        """The owner's arrays, and for each where it starts in its buffer and how many numbers it has."""
        arrays = self.of(owner)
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
def _copy_column(
    columns: ti.template(), k: ti.template(), upward: ti.template(), slot, first, start, size, buffer: ti.template()
):
    field, width, shift = ti.static(columns.fields[k], columns.widths[k], columns.shifts[k])
    i = first
    while i < size:
        at = [slot, i >> shift] if ti.static(columns.per_case) else [i >> shift]
        if ti.static(upward and width):
            field[at][i & (width - 1)] = buffer[start + i]
        elif ti.static(upward):
            field[at] = buffer[start + i]
        elif ti.static(width):
            buffer[start + i] = field[at][i & (width - 1)]
        else:
            buffer[start + i] = field[at]
        i = i + COPIERS


@ti.kernel
def _copy(
    columns: ti.template(),
    upward: ti.template(),
    slot: int,
    plan: ti.types.ndarray(),
    reals: ti.types.ndarray(),
    wholes: ti.types.ndarray(),
):
    for first in range(COPIERS):
        for k in ti.static(range(len(columns.fields))):
            if ti.static(columns.is_real[k]):
                _copy_column(columns, k, upward, slot, first, plan[k, 0], plan[k, 1], reals)
            else:
                _copy_column(columns, k, upward, slot, first, plan[k, 0], plan[k, 1], wholes)
