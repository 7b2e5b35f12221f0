"""Repeated crossings at one speed and load, set against the same crossings made quasi-statically."""

from dataclasses import asdict

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.passage import Passage, new_pass, peaks
from springline.analyses.store import Checkpoint, Record
from springline.errors import SolverError
from springline.output.crossings import CrossingCase, History
from springline.railway.acceleration import cutoff_frequency, filtered_peak
from springline.scenario.trains import Convoy
from springline.solver.constants import ENERGY_WARNING, STEP_SHARES
from springline.solver.energy import Energy
from springline.solver.failures import BlowUp
from springline.solver.phases import release_boundaries
from springline.solver.runner import Job


def passage_of(bench: Bench, question: Record, step_share: float = 1.0) -> Passage:
    stepped = question.get("stepped", bench.scenario.statics.crossing == "steps") and not question["speed"]
    convoy, filmed = Convoy.from_record(question["convoy"]), question.get("filmed", False)
    return Passage(
        bench,
        convoy,
        question["speed"],
        question["heading"],
        filmed,
        stepped,
        most_rows=20_000 if filmed else 1000,
        friction_lag=question.get("friction_lag", 0.0),
        step_share=step_share,
    )


def crossings(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """The record of the last pass. Given `before`, the state before some pass, it goes on from there.

    A pass whose energy account does not close is made again with a shorter step. If none will do, the case has failed.
    """
    fresh: Record = {"passes": 0, "pass": None, "energy_error": None, "unconverged": 0, "ratio": 0.0, "error": None}
    record = checkpoint.resume() or fresh | {"step_share": question.get("step_share", STEP_SHARES[0])}
    state = bench.restore(record.get("state") or question.get("before") or bench.settled["state"])
    # The ground beyond the model gives the same way to slow and to fast loads, so that their ratio is fair.
    release_boundaries(bench.layout, state)

    def keep() -> None:
        checkpoint.offer(record | {"state": state.as_record()})

    while True:
        passage, breakdown = passage_of(bench, question, record["step_share"]), None
        try:
            if record["pass"] is None:
                record["before"] = state.copy().as_record()
                record["pass"] = yield from passage.begin(state)
            yield from passage.run(state, record["pass"], keep)
        except SolverError as error:
            breakdown = error
        last, record["pass"] = record["pass"], None
        energy_error = Energy(**last["energy"]).error if not breakdown and last["energy"] else None
        unclosed = energy_error is not None and not energy_error <= ENERGY_WARNING
        curable = question["speed"] and (unclosed or isinstance(breakdown, BlowUp))
        if curable and record["step_share"] != STEP_SHARES[-1]:
            record["step_share"] = STEP_SHARES[STEP_SHARES.index(record["step_share"]) + 1]
            state = bench.restore(record["before"])
            continue
        record["passes"] += 1
        if energy_error is not None:
            record["energy_error"] = max(record["energy_error"] or 0.0, energy_error)
        if breakdown or (unclosed and last["status"] != "collapsed"):
            record["error"] = str(breakdown or f"its energy account is out by {energy_error:.1%} at the shortest step.")
            last = new_pass(bench.restore(record["before"])) | {"status": "failed"}
        record["unconverged"] += last["unconverged"]
        record["ratio"] = max(record["ratio"], last["ratio"])
        if last["status"] != "crossed" or record["passes"] == question["passes"]:
            break
    last["deck_acceleration"] = None
    if deck := last.pop("deck"):
        samples = np.vstack(deck)
        cutoff = cutoff_frequency(bench.settled["frequencies"])
        last["deck_acceleration"] = filtered_peak(samples[:, 0], samples[:, 1:], cutoff)
    return last | {key: value for key, value in record.items() if key not in ("pass", "state")}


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


def case_of(bench: Bench, question: Record, dynamic: Record, static: Record, allowance: float) -> CrossingCase:
    """`allowance` is the factor on the deck's acceleration for track defects."""
    convoy, heading, speed = Convoy.from_record(question["convoy"]), question["heading"], question["speed"]
    channels = bench.channels
    crossed, stood = dynamic["status"] == "crossed", static["status"] == "crossed"
    moving, slow = peaks(dynamic, channels.radial), peaks(static, channels.radial)
    change = np.stack([dynamic["lowest"], dynamic["highest"]], axis=1) - dynamic["start"][:, None]
    known = np.nan if dynamic["status"] == "failed" else 1.0
    ended_at = (bench.route(convoy, heading)[0] + heading * dynamic["travelled"]) / bench.bridge.span
    return CrossingCase(
        speed=speed,
        load=convoy.load,
        train=convoy.name,
        status=dynamic["status"],
        passes=dynamic["passes"],
        collapse_position=ended_at if dynamic["status"] == "collapsed" else None,
        peak_radial=float(moving.max()) if crossed else None,
        static_peak_radial=float(slow.max()) if stood else None,
        daf_global=float(moving.max() / slow.max()) if crossed and stood else None,
        daf_local=moving / np.where(slow > 0, slow, np.nan) if crossed and stood else np.empty(0),
        energy_error=dynamic["energy_error"],
        energy=asdict(Energy(**dynamic["energy"])) if dynamic["energy"] else None,
        vehicle_force_range=tuple(dynamic["force_range"]),
        deck_acceleration=allowance * dynamic["deck_acceleration"] if crossed else None,
        perfect_track_acceleration=dynamic["deck_acceleration"] if crossed else None,
        radial_envelope=change[channels.radial] * known,
        joint_opening=dynamic["highest"][channels.opening].reshape(-1, 2).clip(0) * known,
        step_share=dynamic["step_share"],
        error=dynamic["error"],
        history=history_of(bench, convoy, heading, speed, dynamic),
        static_history=history_of(bench, convoy, heading, 0.0, static),
    )
