"""The one live set of Taichi fields, and the launches on it.

Fields are compiled into the kernels, so their sizes are rounded up: most models then share one compiled program.
"""

import contextlib
import io
import time
from typing import ClassVar

import numpy as np

from springline.model.geometry import Array
from springline.solver import tables
from springline.solver.backends import Backend, kernel_cache
from springline.solver.constants import BEAT, RUNNING
from springline.solver.kernels import cpu, gpu, ti
from springline.solver.kernels.fields import Fields
from springline.solver.kernels.transfer import Buffered, InPlace
from springline.solver.layout import Layout
from springline.solver.state import State

LAUNCH_SECONDS = 0.1  # short enough for Ctrl-C and for display watchdogs
CPU_ROWS = {"history": 2**18, "signals": 2**17, "patterns": 2**15, "corners": 2**15, "gauge_terms": 2**14}
PADDING = 16  # rows. Columns then start on cache lines, but not all in the same cache sets.


def _capacity(rows: dict[str, int], on_cpu: bool) -> dict[str, int]:
    def rounded(name: str, count: int) -> int:
        least = 16 if name in ("control", "counts") else CPU_ROWS.get(name, 8192)
        if not on_cpu and name in ("nodes", "cells", "contacts", "blocks", "bodies", "gauges"):
            least = 256  # a GPU starts a thread for each of these rows
        return max(least, 1 << (count - 1).bit_length()) + PADDING

    return {name: rounded(name, count) for name, count in rows.items()}


class Device:
    _live: ClassVar["Device | None"] = None

    @classmethod
    def holding(cls, backend: Backend, slots: int, layout: Layout, states: list[State]) -> "Device":
        """The live device if the layout and states fit it; otherwise a new one, which frees the old."""
        rows = {name: len(getattr(layout, name)) for name in tables.SHARED}
        rows |= {name: max(len(getattr(state, name)) for state in states) for name in tables.PER_CASE}
        live = cls._live
        if not (live and (live.backend, live.slots) == (backend, slots) and live.fits(rows)):
            cls._live = None
            live = cls._live = cls(backend, slots, _capacity(rows, backend.name == "cpu"))
        if live.loaded is not layout.counts:  # a layout makes new counts whenever it changes
            live.shared.upload(layout)
            live.loaded = layout.counts
        return live

    @classmethod
    def close(cls) -> None:
        """Free the fields, and write the compiled kernels to the cache."""
        cls._live = None
        ti.reset()

    def __init__(self, backend: Backend, slots: int, capacity: dict[str, int]) -> None:
        self.backend, self.slots = backend, slots
        with contextlib.redirect_stdout(io.StringIO()):
            ti.init(
                arch=getattr(ti, backend.name),
                enable_fallback=False,
                default_fp=getattr(ti, backend.precision),
                cpu_max_num_threads=backend.threads,
                make_cpu_multithreading_loop=False,
                advanced_optimization=backend.name == "cpu",  # a tenth faster, for half as much compiling again
                cfg_optimization=False,  # it is slow, and LLVM does the same work
                offline_cache_file_path=str(kernel_cache()),
                log_level="error",
                unrolling_limit=0,
            )
        self.fields = Fields(capacity, slots, backend.widths, backend.precision)
        transfer = InPlace if backend.name == "cpu" else Buffered
        self.shared, self.per_case = transfer(self.fields, False), transfer(self.fields, True)
        self.loaded: tables.Counts | None = None
        self.launches, self.beats = 0, 1

    def fits(self, rows: dict[str, int]) -> bool:
        return all(count <= self.fields.capacity[name] for name, count in rows.items())

    def upload(self, slot: int, state: State) -> None:
        self.per_case.upload(state, slot)

    def download(self, slot: int, state: State) -> None:
        self.per_case.download(state, slot)

    def launch(self, running: Array, most_beats: int) -> Array:
        """Advance the running slots for about LAUNCH_SECONDS. Gives each slot's status and step."""
        report = np.zeros((self.slots, 2), np.int32)
        report[running, 0] = RUNNING
        self.launches += 1
        beats, started = min(self.beats, most_beats), time.perf_counter()
        if self.backend.name == "cpu":
            cpu.advance(self.fields, self.launches, beats, report)
        else:
            for _ in range(beats):
                for tick in range(BEAT):
                    gpu.step(self.fields, tick)
                gpu.end_beat(self.fields)
            gpu.poll(self.fields, report)
        elapsed = time.perf_counter() - started
        if elapsed > LAUNCH_SECONDS or np.all(report[running, 0] == RUNNING):
            self.beats = max(1, min(4 * beats, int(beats * LAUNCH_SECONDS / elapsed)))
        return report
