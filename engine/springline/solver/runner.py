"""Running many cases at once.

A case is a generator. It yields its State whenever the device should step it, and goes on when the device pauses.
Where one launch ends and the next begins has no effect on any number, so neither has the number of threads.
"""

import bisect
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from springline.solver.backends import Backend
from springline.solver.constants import BEAT, IDLE, RUNNING
from springline.solver.layout import Layout
from springline.solver.state import State

if TYPE_CHECKING:
    from springline.solver.device import Device

T = TypeVar("T")
Job = Generator[State, None, T]
MOST_GPU_CASES = 64


@dataclass
class Case(Generic[T]):
    job: Job[T]
    expected_steps: float = 1.0  # orders the cases, longest first, and scales the progress
    steps: int = 0
    finished: bool = False
    result: Any = None
    state: State | None = None

    @property
    def steps_done(self) -> float:
        """Of those expected. A case that takes longer is shown as nearly done."""
        return self.expected_steps if self.finished else min(self.steps, 0.98 * self.expected_steps)

    @property
    def steps_left(self) -> float:
        return self.expected_steps - self.steps_done

    def resume(self) -> None:
        try:
            self.state = next(self.job)
            self.state.control.set(status=RUNNING)
        except StopIteration as stop:
            self.state, self.result, self.finished = None, stop.value, True


def run_cases(
    backend: Backend, layout: Layout, cases: Sequence[Case[T]], progress: Callable[[float], None] | None = None
) -> list[T]:
    """Run the cases to their ends and give their results. `progress` hears what share of the work is done."""
    batch = _Batch(backend, layout, cases)

    def report_progress() -> None:
        done = sum(case.steps_done for case in cases)
        if progress and done:
            progress(done / sum(case.expected_steps for case in cases))

    try:
        while batch.fill_slots(report_progress):
            batch.launch()
            report_progress()
    finally:
        batch.abandon()
    return [case.result for case in cases]


class _Batch:
    """The slots of a device, and the cases that wait for one."""

    def __init__(self, backend: Backend, layout: Layout, cases: Sequence[Case]) -> None:
        self.backend, self.layout = backend, layout
        power_of_two = 1 << max(len(cases) - 1, 1).bit_length()
        self.slots = backend.threads if backend.name == "cpu" else min(power_of_two, MOST_GPU_CASES)
        self.waiting = sorted(cases, key=lambda case: case.expected_steps)  # taken from the end, so the longest first
        self.running: dict[int, Case] = {}
        self.on_device: dict[int, State] = {}
        self.step = np.zeros(self.slots, int)  # that each slot has reached in its phase
        self.device: Device | None = None

    def fill_slots(self, started: Callable[[], None]) -> bool:
        """Whether any case is left to step."""
        self.running = {slot: case for slot, case in self.running.items() if not case.finished}
        self._share_the_end()
        for slot in range(self.slots):
            while self.waiting and slot not in self.running:
                case = self.waiting.pop()
                if case.state is None:
                    case.resume()
                    started()
                if not case.finished:
                    self.running[slot] = case
        return bool(self.running)

    def _share_the_end(self) -> None:
        """Near the end, a paused case gives way to one with more left to do, so that the slots finish together."""
        for slot in self.running.keys() - self.on_device.keys():
            if 0 < len(self.waiting) <= self.slots and self.waiting[-1].steps_left > self.running[slot].steps_left:
                bisect.insort(self.waiting, self.running.pop(slot), key=lambda case: case.steps_left)

    def launch(self) -> None:
        """Step every running case for a moment, and hand back those that pause."""
        states = {slot: case.state for slot, case in sorted(self.running.items()) if case.state}
        device = self._device_holding(states)
        most_steps = min(state.control.stop[0] - self.step[slot] for slot, state in states.items())
        report = device.launch(np.array(list(states)), int(most_steps) // BEAT)
        for slot in states:
            status, step = report[slot]
            self.running[slot].steps += int(step - self.step[slot])
            self.step[slot] = step
            if status != RUNNING:
                device.download(slot, self.on_device.pop(slot))
                self.running[slot].resume()

    def _device_holding(self, states: dict[int, State]) -> "Device":
        from springline.solver.device import Device  # only now, as importing Taichi takes a second

        if self.device and not self.device.fits(_rows(states)):  # a table has outgrown the fields: they are made anew
            for slot in list(self.on_device):
                self.device.download(slot, self.on_device.pop(slot))
        self.device = Device.holding(self.backend, self.slots, self.layout, list(states.values()))
        for slot in states.keys() - self.on_device.keys():
            self.device.upload(slot, states[slot])
            self.on_device[slot] = states[slot]
            self.step[slot] = states[slot].control.step[0]
        return self.device

    def abandon(self) -> None:
        """After an error, leave no case running on the device."""
        for slot, state in self.on_device.items():
            state.control.set(status=IDLE)
            if self.device:
                self.device.upload(slot, state)


def _rows(states: dict[int, State]) -> dict[str, int]:
    names = ("contacts", "links", "axles", "history", "patterns", "signals")
    return {name: max(len(getattr(state, name)) for state in states.values()) for name in names}
