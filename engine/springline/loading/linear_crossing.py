"""One train across a linearised bridge at many speeds, as the sum of its axles."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from springline.errors import InputError
from springline.loading.at_speed import LOWEST_FREQUENCY
from springline.loading.linear_bridge import LinearBridge, linear_bridge
from springline.loading.prepared import PreparedModel
from springline.loading.quasi_static import Steps
from springline.model.geometry import Array
from springline.railway import run_out
from springline.railway.acceleration import peak_of_even_samples
from springline.railway.trains import AxleSet
from springline.solver.reduced import Reduced
from springline.study.store import Checkpoint
from springline.study.tasks import Task

SAMPLES_A_CYCLE = 14  # at the cut-off frequency, at least. A peak there is then missed by at most 2.5 %.
MOST_SAMPLES = 400_000  # of one crossing
AT_ONCE = 512  # samples whose readings are made together, so that they stay in the processor's cache


@dataclass(frozen=True)
class Response:
    """To one crossing, measured from its start, where the train waits in balance."""

    radial: Array  # (voussoirs, 2) [m] the least and the most, inwards
    pressure: Array  # (joints, 2) [Pa] the most at the intrados and the extrados
    opening: Array  # (joints, 2) [m] likewise
    opening_factor: float | None  # on the train, at which a closed face first opens. None if none ever would.
    opening_joint: int | None
    deck_acceleration: float  # [m/s²] on perfect track
    ring_acceleration: float  # likewise

    @property
    def peak(self) -> float:
        """[m] the largest radial movement."""
        return float(np.abs(self.radial).max())


@dataclass(frozen=True)
class LinearSweep:
    static: Response
    at_speeds: list[Response]
    highest_frequency: float  # [Hz] up to which no mode is left out
    open_faces: int  # under self-weight


@dataclass(frozen=True)
class LinearCrossings(Task[PreparedModel, LinearSweep]):
    gives = LinearSweep

    train: AxleSet
    heading: int
    speeds: list[float]  # [m/s], rising

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> LinearSweep:
        return self.computed(prepared)

    def computed(self, prepared: PreparedModel) -> LinearSweep:
        bridge, at_speeds = linear_bridge(prepared), list[Response]()
        with ThreadPoolExecutor(prepared.backend.threads or 1) as threads:
            for step, speeds in groupby(self.speeds, partial(_step_at, bridge)):
                own = list(speeds)
                at_speeds += threads.map(_Journey(bridge, self, step, max(own)).response, own)
        return LinearSweep(
            static=_Journey(bridge, self, bridge.longest_step, 0.0).response(0.0),
            at_speeds=at_speeds,
            highest_frequency=bridge.reduced.highest_frequency,
            open_faces=int(np.isinf(bridge.faces.reserve).sum()),
        )


def _step_at(bridge: LinearBridge, speed: float) -> float:
    """[m] between samples. It goes by halves, so that many speeds share their loads."""
    halvings = math.ceil(math.log2(bridge.longest_step * SAMPLES_A_CYCLE * bridge.cutoff / speed))
    return bridge.longest_step / 2 ** max(halvings, 0)


class _Journey:
    """A train's loads at every `step` [m] of its way, and what they do statically. Neither depends on the speed."""

    def __init__(self, bridge: LinearBridge, task: LinearCrossings, step: float, fastest: float) -> None:
        self.bridge, self.step = bridge, step
        self.passage = Steps(bridge.prepared, task.train, task.heading)
        if (count := self._samples(fastest)) > MOST_SAMPLES:
            raise InputError(
                f"at {fastest:g} m/s the crossing takes too long for the linear method. Raise the lowest speed."
            )
        loads = bridge.surface_loads(task.train, task.heading, self.passage.head_after(step * np.arange(count)))
        self.waiting = loads[0] @ bridge.reduced.static
        self.static = ((loads - loads[0]) @ bridge.reduced.static).astype(np.float32)
        self.load_changes = bridge.reduced.participation.T @ np.diff(loads, axis=0, prepend=loads[:1]).T

    def _samples(self, speed: float) -> int:
        period = 1 / max(self.bridge.prepared.self_weight.frequencies[0], LOWEST_FREQUENCY)
        return math.ceil((self.passage.distance + run_out.RINGING_PERIODS * period * speed) / self.step) + 1

    def response(self, speed: float) -> Response:
        """Quasi-statically, for a speed of 0."""
        bridge, count = self.bridge, self._samples(speed)
        motion = _modal_motion(bridge.reduced, self.load_changes[:, :count], self.step / speed) if speed else None
        shapes = np.stack([bridge.reduced.shapes.real, -bridge.reduced.shapes.imag], axis=1)
        shapes = shapes.reshape(-1, self.static.shape[1]).astype(np.float32)
        lowest, highest = np.zeros((2, self.static.shape[1]))
        shaken = []
        for first in range(0, count, AT_ONCE):
            rows = slice(first, min(first + AT_ONCE, count))
            readings = self.static[rows] if motion is None else self.static[rows] + motion[rows] @ shapes
            lowest, highest = np.minimum(lowest, readings.min(axis=0)), np.maximum(highest, readings.max(axis=0))
            shaken.append(readings[:, bridge.shaken].copy())
        of_formation, of_ring = (
            peak_of_even_samples(lifts, speed / self.step, bridge.cutoff) if speed else 0.0
            for lifts in np.hsplit(np.vstack(shaken), 2)
        )
        return self._summed_up(lowest, highest, of_formation, of_ring)

    def _summed_up(self, lowest: Array, highest: Array, of_formation: float, of_ring: float) -> Response:
        bridge, faces = self.bridge, self.bridge.faces
        waiting = self.waiting[bridge.closure]
        parting, closing = -(waiting + lowest[bridge.closure]), waiting + highest[bridge.closure]
        factors = np.where(parting > 0, faces.reserve / np.maximum(parting, 1e-30), np.inf)
        opens = bool(np.isfinite(factors.min()))
        return Response(
            radial=np.column_stack([lowest, highest])[bridge.radial],
            pressure=(faces.stiffness * (faces.closure + closing)).reshape(-1, 2),
            opening=(parting - faces.closure).clip(0).reshape(-1, 2),
            opening_factor=float(factors.min()) if opens else None,
            opening_joint=int(factors.argmin()) // 2 if opens else None,
            deck_acceleration=of_formation,
            ring_acceleration=of_ring,
        )


def _modal_motion(reduced: Reduced, load_changes: Array, interval: float) -> Array:
    """A row for each sample, of each mode's real and imaginary parts. Exact for loads that are linear in between."""
    from scipy.signal import lfilter  # slow to import

    decays = np.exp(reduced.poles * interval)
    gains = np.expm1(reduced.poles * interval) / (reduced.poles**2 * interval)
    motion = np.empty(load_changes.shape, np.complex128)
    for mode, (gain, decay) in enumerate(zip(gains, decays, strict=True)):
        motion[mode] = lfilter([gain], [1, -decay], load_changes[mode])
    return np.ascontiguousarray(motion.T, np.complex64).view(np.float32)
