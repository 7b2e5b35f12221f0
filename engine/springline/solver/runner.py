"""Running many cases at once.

A case is a generator. It yields its State whenever the device should step it, and goes on when the device pauses.
Where one launch ends and the next begins has no effect on any number, so neither has the number of threads.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from springline.solver.backends import Backend
from springline.solver.constants import BEAT, IDLE, RUNNING
from springline.solver.layout import Layout
from springline.solver.state import State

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
    count = backend.threads if backend.name == "cpu" else min(1 << max(len(cases) - 1, 1).bit_length(), MOST_GPU_CASES)
    waiting = sorted(cases, key=lambda case: case.expected_steps)
    slots: list[Case[T] | None] = [None] * count
    on_device: dict[int, State] = {}
    steps = np.zeros(count, int)
    device = None

    def report_progress() -> None:
        done = sum(c.expected_steps if c.finished else min(c.steps, 0.98 * c.expected_steps) for c in cases)
        if progress and done:
            progress(done / sum(case.expected_steps for case in cases))

    try:
        while True:
            for slot in range(count):
                while waiting and not (slots[slot] and slots[slot].state):  # type: ignore[union-attr]
                    slots[slot] = starting = waiting.pop()
                    if starting.state is None:
                        starting.resume()
                        report_progress()
            states = {slot: case.state for slot, case in enumerate(slots) if case and case.state}
            if not states:
                return [case.result for case in cases]
            from springline.solver.device import Device  # only now, as importing Taichi takes a second

            if device and not device.fits(_rows(states)):  # a table has outgrown the fields, so they are made anew
                for slot in list(on_device):
                    device.download(slot, on_device.pop(slot))
            device = Device.holding(backend, count, layout, list(states.values()))
            for slot in states.keys() - on_device.keys():
                device.upload(slot, states[slot])
                on_device[slot], steps[slot] = states[slot], states[slot].control.step[0]
            most_steps = min(state.control.stop[0] - steps[slot] for slot, state in states.items())
            report = device.launch(np.array(list(states)), int(most_steps) // BEAT)
            for slot, case in enumerate(slots):
                if case and case.state:
                    case.steps += int(report[slot, 1] - steps[slot])
                    steps[slot] = report[slot, 1]
                    if report[slot, 0] != RUNNING:
                        device.download(slot, on_device.pop(slot))
                        case.resume()
            report_progress()
    finally:
        for slot, state in on_device.items():  # cut short by an error: leave no case running on the device
            state.control.set(status=IDLE)
            if device:
                device.upload(slot, state)


def _rows(states: dict[int, State]) -> dict[str, int]:
    names = ("contacts", "links", "axles", "history", "patterns", "signals")
    return {name: max(len(getattr(state, name)) for state in states.values()) for name in names}
