"""Repeated crossings at one speed and load, set against the same crossings made quasi-statically."""

from dataclasses import asdict

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.passage import Passage, peaks
from springline.analyses.store import Checkpoint, Record
from springline.model.geometry import Array
from springline.output.crossings import CrossingCase, History
from springline.scenario.trains import Convoy
from springline.solver.energy import Energy
from springline.solver.phases import release_boundaries
from springline.solver.runner import Job

ACCELERATION_RATE = 1000.0  # [Hz] to which deck histories are resampled


def passage_of(bench: Bench, question: Record) -> Passage:
    stepped = question.get("stepped", bench.scenario.statics.crossing == "steps") and not question["speed"]
    convoy, filmed = Convoy.from_record(question["convoy"]), question.get("filmed", False)
    rows, lag = 20_000 if filmed else 1000, question.get("friction_lag", 0.0)
    return Passage(
        bench, convoy, question["speed"], question["heading"], filmed, stepped, most_rows=rows, friction_lag=lag
    )


def crossings(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """The record of the last pass. Given `before`, the state before some pass, it goes on from there."""
    passage = passage_of(bench, question)
    record = checkpoint.resume() or {"passes": 0, "pass": None, "energy_error": None, "unconverged": 0, "ratio": 0.0}
    state = bench.restore(record.get("state") or question.get("before") or bench.settled["state"])
    # The ground beyond the model gives the same way to slow and to fast loads, so that their ratio is fair.
    release_boundaries(bench.layout, state)

    def keep() -> None:
        checkpoint.offer(record | {"state": state.as_record()})

    while True:
        if record["pass"] is None:
            record["before"] = state.copy().as_record()
            record["pass"] = yield from passage.begin(state)
        last = record["pass"]
        yield from passage.run(state, last, keep)
        record["passes"] += 1
        record["unconverged"] += last["unconverged"]
        record["ratio"] = max(record["ratio"], last["ratio"])
        if last["energy"]:
            record["energy_error"] = max(record["energy_error"] or 0.0, Energy(**last["energy"]).error)
        if last["status"] == "collapsed" or record["passes"] == question["passes"]:
            break
        record["pass"] = None
    deck = last.pop("deck")
    last["deck_acceleration"] = deck_acceleration(np.vstack(deck), acceleration_cutoff(bench)) if deck else None
    return last | {key: record[key] for key in ("passes", "before", "energy_error", "unconverged", "ratio")}


def acceleration_cutoff(bench: Bench) -> float:
    """[Hz] the largest of 30 Hz, 1.5 times the first frequency, and the third."""
    frequencies = bench.settled["frequencies"]
    return float(max(30.0, 1.5 * frequencies[0], frequencies[-1]))


def deck_acceleration(samples: Array, cutoff: float) -> float:
    """The largest acceleration [m/s²] below `cutoff` [Hz], from rows of a time and some displacements."""
    count = int(samples[-1, 0] * ACCELERATION_RATE) + 1
    if count < 3:
        return 0.0
    times, peak = np.arange(count) / ACCELERATION_RATE, 0.0
    size = 2 * count + int(ACCELERATION_RATE)  # padded with rest, so that the end does not wrap round to the start
    kept = np.fft.rfftfreq(size, 1 / ACCELERATION_RATE) <= cutoff
    for column in samples[:, 1:].T:
        acceleration = np.diff(np.interp(times, samples[:, 0], column), 2) * ACCELERATION_RATE**2
        peak = max(peak, float(np.abs(np.fft.irfft(np.fft.rfft(acceleration, size) * kept, size)[:count]).max()))
    return peak


def history_of(bench: Bench, convoy: Convoy, heading: int, speed: float, record: Record) -> History:
    channels = bench.channels
    rows = np.vstack([np.empty((0, 2 + channels.opening.start)), *record["history"]])
    travelled, force, gauges = rows[:, 0], rows[:, 1], rows[:, 2:]
    return History(
        position=(bench.route(convoy, heading)[0] + heading * travelled) / bench.bridge.span,
        time=travelled / speed if speed else None,
        vehicle_force=force,
        radial=gauges[:, channels.radial] - record["start"][channels.radial],
        contact_stress=gauges[:, channels.pressure].reshape(len(rows), len(bench.bridge.joints), 2),
    )


def case_of(bench: Bench, question: Record, dynamic: Record, static: Record) -> CrossingCase:
    convoy, heading, speed = Convoy.from_record(question["convoy"]), question["heading"], question["speed"]
    channels = bench.channels
    crossed, stood = dynamic["status"] == "crossed", static["status"] == "crossed"
    moving, slow = peaks(dynamic, channels.radial), peaks(static, channels.radial)
    change = np.stack([dynamic["lowest"], dynamic["highest"]], axis=1) - dynamic["start"][:, None]
    ended_at = (bench.route(convoy, heading)[0] + heading * dynamic["travelled"]) / bench.bridge.span
    return CrossingCase(
        speed=speed,
        load=convoy.load,
        train=convoy.name,
        status=dynamic["status"],
        passes=dynamic["passes"],
        collapse_position=None if crossed else ended_at,
        peak_radial=float(moving.max()) if crossed else None,
        static_peak_radial=float(slow.max()) if stood else None,
        daf_global=float(moving.max() / slow.max()) if crossed and stood else None,
        daf_local=moving / np.where(slow > 0, slow, np.nan) if crossed and stood else np.empty(0),
        energy_error=dynamic["energy_error"],
        energy=asdict(Energy(**dynamic["energy"])) if dynamic["energy"] else None,
        vehicle_force_range=tuple(dynamic["force_range"]),
        deck_acceleration=dynamic["deck_acceleration"] if crossed else None,
        radial_envelope=change[channels.radial],
        joint_opening=dynamic["highest"][channels.opening].reshape(-1, 2).clip(0),
        history=history_of(bench, convoy, heading, speed, dynamic),
        static_history=history_of(bench, convoy, heading, 0.0, static),
    )
