"""What the gauges of a linearised bridge read as trains cross it. Each axle adds a lone axle's readings, delayed."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from springline.errors import InputError
from springline.loading.crossings.at_speed import LOWEST_FREQUENCY
from springline.loading.crossings.linear_bridge import LinearBridge
from springline.loading.crossings.quasi_static import Steps
from springline.model.geometry import Array
from springline.railway import run_out
from springline.railway.traffic.trains import Axle, AxleSet
from springline.solver.linearised.modal_motion import LoadHistory
from springline.solver.linearised.reduced import ReducedModel

MOST_SAMPLES = 400_000  # of one crossing
GAUGES_AT_ONCE = 16  # gauges whose readings are summed together, so that they stay in the processor's cache


@dataclass(frozen=True)
class Journey:
    """One train's way across."""

    distance: float  # [m] until its last axle has left the route
    waiting: Array  # what each gauge reads at the start
    first_axles: LoadHistory | None  # those that are on the model at the start
    arrivals: dict[AxleSet, Array]  # for each lone axle of unit weight, the weight that sets off at each sample


@dataclass(frozen=True)
class Journeys:
    """The loads of some trains at every `step` [m] of their way, which do not depend on the speed."""

    bridge: LinearBridge
    step: float
    journeys: list[Journey]
    lone_axles: dict[AxleSet, LoadHistory]

    @classmethod
    def of(cls, bridge: LinearBridge, trains: list[AxleSet], heading: int, step: float, gauges: slice) -> "Journeys":
        """Return the journeys of some trains, for which only the given `gauges` of the bridge are read."""
        reduced = replace(
            bridge.reduced, static=bridge.reduced.static[:, gauges], shapes=bridge.reduced.shapes[:, gauges]
        )
        sampler = _LoadSampler(bridge, reduced, heading, step)
        journeys = list(map(sampler.journey, trains))
        lone_axles = {lone for journey in journeys for lone in journey.arrivals}
        histories = {lone: LoadHistory.of(reduced, sampler.loads(lone, sampler.entry(lone))) for lone in lone_axles}
        return cls(bridge, step, journeys, histories)

    def readings(self, speed: float) -> Iterator[tuple[Array, Array]]:
        """Yield, for each train, what the gauges read at the start, and a row of each one's changes from then on."""
        from scipy import fft  # slow to import

        interval = self.step / speed if speed else None
        counts = [self._samples(journey, speed) for journey in self.journeys]
        last_arrival = max((len(one) for journey in self.journeys for one in journey.arrivals.values()), default=0)
        size = fft.next_fast_len(max(counts) + last_arrival, real=True)  # so that nothing wraps round
        spectra = {lone: fft.rfft(own.readings(max(counts), interval), size) for lone, own in self.lone_axles.items()}
        for journey, count in zip(self.journeys, counts, strict=True):
            readings = np.zeros((len(journey.waiting), count), np.float32)
            if journey.first_axles:
                readings += journey.first_axles.readings(count, interval)
            for lone, arrivals in journey.arrivals.items():
                of_arrivals = fft.rfft(arrivals, size).astype(np.complex64)
                for first in range(0, len(readings), GAUGES_AT_ONCE):
                    gauges = slice(first, first + GAUGES_AT_ONCE)
                    readings[gauges] += fft.irfft(spectra[lone][gauges] * of_arrivals, size)[:, :count]
            yield journey.waiting, readings

    def _samples(self, journey: Journey, speed: float) -> int:
        period = 1 / max(self.bridge.prepared.self_weight.frequencies[0], LOWEST_FREQUENCY)
        count = math.ceil((journey.distance + run_out.RINGING_PERIODS * period * speed) / self.step) + 1
        _refuse_too_many(count)
        return count


@dataclass(frozen=True)
class _LoadSampler:
    """The sampling of a train's loads on the bridge at every `step` [m] of its way."""

    bridge: LinearBridge
    reduced: ReducedModel  # with only the gauges that are read
    heading: int
    step: float

    def journey(self, train: AxleSet) -> Journey:
        passage, heading = Steps(self.bridge.prepared, train, self.heading), self.heading
        _refuse_too_many(passage.distance / self.step)
        ways_to_go = [
            heading * (self.entry(_unit_axle(axle, train)) - passage.origin) + axle.behind for axle in train.axles
        ]
        # On a rail, a train comes from so far that it need not wait.
        run_up = max(2 * self.step - min(ways_to_go), 0.0) if train.rail and train.rail.easing else 0.0
        on_the_model, coming = list[Axle](), defaultdict[AxleSet, list[tuple[float, float]]](list)
        for axle, way in zip(train.axles, ways_to_go, strict=True):
            if way + run_up < self.step:
                on_the_model.append(axle)
            else:
                coming[_unit_axle(axle, train)].append(((way + run_up) / self.step, axle.weight))
        loads = self.loads(replace(train, axles=tuple(on_the_model)), passage.origin)
        return Journey(
            distance=run_up + passage.distance,
            waiting=loads[0] @ self.reduced.static,
            first_axles=LoadHistory.of(self.reduced, loads) if on_the_model else None,
            arrivals={lone: _arrivals(*np.transpose(axles)) for lone, axles in coming.items()},
        )

    def entry(self, lone: AxleSet) -> float:
        """Return the x [m] from which a lone axle loads the model."""
        left, right = self.bridge.reach(lone.axles[0], lone.rail)
        return left if self.heading > 0 else right

    def loads(self, train: AxleSet, head: float) -> Array:
        """Return the surface loads [N/m] at every step, from the head at x [m] until the last axle is off the model."""
        ways = [
            self.heading * (end - head) + axle.behind
            for axle in train.axles
            for end in self.bridge.reach(axle, train.rail)
        ]
        count = math.ceil(max(ways, default=0.0) / self.step) + 1
        return self.bridge.surface_loads(train, self.heading, head + self.heading * self.step * np.arange(count))


def _refuse_too_many(samples: float) -> None:
    if samples > MOST_SAMPLES:
        raise InputError("the slowest crossing takes too long for the linear method. Raise the lowest speed.")


def _unit_axle(axle: Axle, train: AxleSet) -> AxleSet:
    """Return a lone axle of unit weight, which bears on the model as this one does."""
    return AxleSet(None, (replace(axle, behind=0.0, weight=1.0),), rail=train.rail)


def _arrivals(delays: Array, weights: Array) -> Array:
    """Return weights at even samples that stand for weights at `delays` of 1 sample or more, by cubic interpolation."""
    before, along = np.divmod(delays, 1)
    neighbours = np.arange(-1, 3)
    arrivals = np.zeros(int(before.max()) + 4)
    for own in neighbours:
        share = np.prod([(along - other) / (own - other) for other in neighbours if other != own], axis=0)
        np.add.at(arrivals, before.astype(int) + own, weights * share)
    return arrivals
