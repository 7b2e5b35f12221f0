"""One pass of a convoy over the bridge, dynamic or quasi-static, in legs between which it can be checkpointed.

A pass is a Record, so that it can be stored part-way and carried on with exactly the same numbers.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import EXPECTED_CYCLES
from springline.analyses.store import Record
from springline.model.geometry import Array
from springline.railway import run_out
from springline.railway.acceleration import SAMPLES_A_CYCLE, cutoff_frequency
from springline.scenario.trains import Convoy
from springline.solver.constants import BEAT
from springline.solver.energy import Energy
from springline.solver.loads import Loading
from springline.solver.phases import Outcome, Watch, advance, relax, stable_step
from springline.solver.runner import Job
from springline.solver.state import State

STEP = 0.1  # [m] between the equilibria that define a quasi-static crossing
LEG_SECONDS = 2.0
LEG_SPANS = 5.0  # of a glide
SAMPLE_SECONDS = 1e-3  # at most, for accelerations
HISTORY_ROWS = 500  # at least, for each time that the bridge's own length is travelled
FRAMES = 60
RUN_OUT_FRAMES = 30  # at most, in each leg after the route's end
# A glide takes this many radians of the slowest scaled mode to travel a span, damped at this share of critical,
# where the mode's lag changes a peak least. Further than NEAR spans from the arch, the load hurries.
GLIDE_RADIANS, GLIDE_DAMPING = 110.0, 0.6
NEAR, HURRY = 0.25, 3.0


@dataclass(frozen=True)
class Passage:
    bench: Bench
    convoy: Convoy
    speed: float  # [m/s]; 0 for quasi-static
    heading: int = 1
    filmed: bool = False
    stepped: bool = False  # quasi-static by equilibrium at every STEP, and not by gliding
    care: float = 1.0  # how many times slower than usual to glide
    most_rows: int = 2000  # of the history that is kept
    friction_lag: float = 0.0  # [s]
    step_share: float = 1.0  # of the stable step

    def legs(self) -> list[tuple[float, float, float]]:
        """Distance travelled [m] at the start and end of each leg, and the cycles per metre of a glide."""
        bridge, (start, distance) = self.bench.bridge, self.bench.route(self.convoy, self.heading)
        if self.speed or self.stepped:
            marks = np.append(np.arange(0, distance - 1e-6, self.speed * LEG_SECONDS or STEP), distance).tolist()
            return [(a, b, 0.0) for a, b in itertools.pairwise(marks)]
        span = bridge.shortest_span
        rate = self.care * GLIDE_RADIANS / (self.bench.settled["scaled_frequency"] * span)
        marks = np.linspace(0, distance, math.ceil(distance / (0.05 * span)) + 1)
        behind = np.array([axle.behind for axle in self.convoy.axles])
        x = start + self.heading * ((marks[1:] + marks[:-1])[:, None] / 2 - behind)
        near = (np.abs(x - bridge.span / 2) < bridge.span / 2 + NEAR * span).any(axis=1) | bool(self.convoy.spread)
        legs: list[tuple[float, float, float]] = []
        for a, b, cycles in zip(marks, marks[1:], np.where(near, rate, rate / HURRY), strict=False):
            if legs and legs[-1][2] == cycles and b - legs[-1][0] < LEG_SPANS * span:
                a = legs.pop()[0]
            legs.append((float(a), float(b), float(cycles)))
        return legs

    def expected_steps(self) -> float:
        legs = self.legs()
        if self.speed:
            dt = stable_step(self.bench.layout, self.bench.start(), self.damping)
            return EXPECTED_CYCLES + legs[-1][1] / self.speed / dt
        return EXPECTED_CYCLES + sum((b - a) * cycles or EXPECTED_CYCLES for a, b, cycles in legs)

    @property
    def damping(self) -> tuple[float, float]:
        return self.bench.scenario.damping.coefficients if self.bench.scenario.damping else (0.0, 0.0)

    def begin(self, state: State) -> Job[Record]:
        """Bring the bridge to rest with the convoy waiting at the start of its route."""
        bench = self.bench
        waiting = bench.traffic(self.convoy, bench.route(self.convoy, self.heading)[0], heading=self.heading)
        outcome = yield from relax(
            bench.layout, state, Loading(traffic=waiting), bench.relaxation(), Watch(bench.has_collapsed)
        )
        record = new_pass(state)
        _note(record, state, outcome, equilibrium=True)
        return record

    def run(self, state: State, record: Record, between_legs: Callable[[], None]) -> Job[None]:
        """Carry a pass on to its end, or to collapse. A dynamic one goes on until the bridge cannot still fall."""
        legs, channels = self.legs(), self.bench.channels
        while record["status"] == "crossed":
            leg = legs[record["leg"]] if record["leg"] < len(legs) else self._run_out(record)
            if leg is None:
                return
            begun, ended, cycles = leg
            if self.speed:
                outcome = yield from self._drive(state, record, begun, ended)
                record["deck"].append(
                    outcome.history[bool(begun) :, np.r_[0, channels.deck.start + 2 : channels.deck.stop + 2]]
                )
                travelled = outcome.history[:, 0] * self.speed
                record["travelled"] = state.time * self.speed
                self._note_free_movement(record, outcome.history)
            else:
                outcome = yield from self._creep(state, begun, ended, cycles)
                if self.stepped:
                    outcome.history = np.concatenate([outcome.history[0, :2], state.gauges.value])[None]
                    state.gauges.set(lowest=state.gauges.value, highest=state.gauges.value)
                travelled = begun + outcome.history[:, 0] / cycles if cycles else np.array([ended])
                record["travelled"] = min(float(travelled[-1]), ended)
            rows = np.column_stack([travelled, outcome.history[:, 1 : 2 + channels.opening.start]])
            kept = max(2, round(self.most_rows * min((ended - begun) / legs[-1][1], 1)))
            record["history"].append(rows[bool(begun) and len(rows) > 1 :: math.ceil(len(rows) / kept)])
            record["lowest"] = np.minimum(record["lowest"], state.gauges.lowest)
            record["highest"] = np.maximum(record["highest"], state.gauges.highest)
            record["leg"] += 1
            if self.bench.has_collapsed(state):
                outcome.status = "collapsed"
            _note(record, state, outcome, equilibrium=self.stepped)
            between_legs()

    @property
    def leaving_time(self) -> float:
        """[s] at which the last axle passes the last springing."""
        bridge, distance = self.bench.bridge, self.bench.route(self.convoy, self.heading)[1]
        beyond = bridge.route[1] - bridge.span if self.heading > 0 else -bridge.route[0]
        return (distance - beyond) / self.speed

    def _note_free_movement(self, record: Record, history: Array) -> None:
        """Keep rows of the time and the ring's largest movement, once the train has left it."""
        radial = self.bench.channels.radial
        rows = history[history[:, 0] >= self.leaving_time]
        movement = np.abs(rows[:, 2:][:, radial] - record["start"][radial]).max(axis=1, initial=0)
        record["free"].append(np.column_stack([rows[:, 0], movement]))

    def _run_out(self, record: Record) -> tuple[float, float, float] | None:
        """A further leg, if the bridge may not have passed its peak."""
        if not self.speed:
            return None
        bench, (times, movement) = self.bench, np.vstack(record["free"]).T
        period, peak = 1 / max(bench.settled["frequencies"][0], 1.0), peaks(record, bench.channels.radial).max()
        more = run_out.time_to_watch(times, movement, peak, period, bench.bridge.thickness)
        if not more:
            return None
        if record["travelled"] / self.speed - bench.route(self.convoy, self.heading)[1] / self.speed > run_out.LONGEST:
            record["status"] = "undecided"
            return None
        seconds = min(max(1.01 * more, period / 4), LEG_SECONDS)
        return record["travelled"], record["travelled"] + seconds * self.speed, 0.0

    def _drive(self, state: State, record: Record, begun: float, ended: float) -> Job[Outcome]:
        bench, (start, distance) = self.bench, self.bench.route(self.convoy, self.heading)
        crossing_time = (distance - self.convoy.length) / self.speed
        frame_count = min(round(FRAMES * distance / self.speed / crossing_time), 3 * FRAMES)

        def film(state: State, energy: Energy | None = None) -> None:
            if not record["frames"] or state.time > record["frames"][-1]["time"]:
                record["frames"].append(bench.frame(state, state.time))

        on_route, interval = begun < distance - 1e-6, distance / self.speed / frame_count
        if not on_route:
            interval = max(interval, (ended - begun) / self.speed / RUN_OUT_FRAMES)
        between_samples = 1 / (SAMPLES_A_CYCLE * cutoff_frequency(bench.settled["frequencies"]))
        sampling = min(crossing_time / HISTORY_ROWS, SAMPLE_SECONDS, between_samples)
        watch = Watch(bench.has_collapsed, sampling, interval if self.filmed else 0.0, film)
        loading = Loading(traffic=bench.traffic(self.convoy, start, self.speed, self.heading, riding=True))
        outcome = yield from advance(
            bench.layout,
            state,
            loading,
            (ended - begun) / self.speed,
            watch,
            damping=self.damping,
            start=begun / self.speed,
            friction_lag=self.friction_lag,
            step_share=self.step_share,
            longest_step=between_samples / BEAT,
        )
        if self.filmed:
            film(state)
        assert outcome.energy
        record["energy"] = asdict(
            outcome.energy.after(Energy(**record["energy"])) if record["energy"] else outcome.energy
        )
        if on_route:  # beyond it, axles run off the end of the model
            axles = state.axles
            record["force_range"] = [(axles.least_force / axles.weight).min(), (axles.most_force / axles.weight).max()]
        return outcome

    def _creep(self, state: State, begun: float, ended: float, cycles: float) -> Job[Outcome]:
        bench, start = self.bench, self.bench.route(self.convoy, self.heading)[0]
        watch = Watch(bench.has_collapsed)
        if self.stepped:
            traffic = bench.traffic(self.convoy, start + self.heading * ended, heading=self.heading)
            how = bench.relaxation(ramp=500)
        else:
            traffic = bench.traffic(self.convoy, start + self.heading * begun, 1 / cycles, self.heading)
            drag = 2 * GLIDE_DAMPING * bench.settled["scaled_frequency"]
            how = bench.relaxation(
                tolerance=-1,
                ramp=0,
                most_cycles=int((ended - begun) * cycles),
                adaptation=0,
                drag=drag,
                stiffness_damping=0,
            )
            watch = replace(watch, sample_interval=cycles * bench.bridge.shortest_span / 150)
        return (yield from relax(bench.layout, state, Loading(traffic=traffic), how, watch))


def new_pass(state: State) -> Record:
    values = state.gauges.value
    record = {
        "leg": 0,
        "travelled": 0.0,
        "status": "crossed",
        "unconverged": 0,
        "steps": 0,
        "ratio": 0.0,
        "overlap": 0.0,
    }
    record |= {"start": values.copy(), "lowest": values.copy(), "highest": values.copy()}
    return record | {"history": [], "deck": [], "free": [], "frames": [], "energy": None, "force_range": [1.0, 1.0]}


def _note(record: Record, state: State, outcome: Outcome, equilibrium: bool) -> None:
    record["steps"] += outcome.steps
    if outcome.status == "collapsed":
        record["status"] = "collapsed"
        return
    record["overlap"] = max(record["overlap"], outcome.overlap)
    if equilibrium:
        record["unconverged"] += outcome.status == "unconverged"
        record["ratio"] = max(record["ratio"], state.control.ratio[0])


def peaks(record: Record, channel: slice) -> np.ndarray:
    """The largest change of each gauge, either way, since the pass began."""
    return np.maximum(record["highest"] - record["start"], record["start"] - record["lowest"])[channel]
