"""A bridge under its own weight: the state from which every other analysis starts."""

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.methods import mechanism
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.errors import SolverError
from springline.model.geometry import length
from springline.output.result import Check
from springline.scenario.schema import Scenario
from springline.scenario.units import GRAVITY
from springline.solver import linear, readout
from springline.solver.constants import ENERGY_WARNING, TOLERANCE
from springline.solver.loads import Loading
from springline.solver.phases import Watch, relax, relax_moving, scaled_mass
from springline.solver.runner import Job
from springline.solver.state import State

EXPECTED_CYCLES = 4000  # of one relaxation; only progress bars depend on it
# Over which the weight comes on. Friction remembers its path: with a quarter of this, Prestwood's crown settles
# 3 % less than it does under the slowest loading, and with this, under 1 % less.
SELF_WEIGHT_CYCLES = 4000
MOVEMENT_CYCLES = 20_000  # over which a support settles or spreads, at least
LOW_MODES = 3


def require_bridge(scenario: Scenario, analysis: str) -> None:
    if not scenario.is_bridge:
        raise scenario.error(
            ("spans",), f'is missing, and {analysis} needs a bridge. Add it, give blocks role = "voussoir", or use run.'
        )


def self_weight(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    layout = bench.layout
    state = State.unstressed(layout)
    loading = Loading(layout.weight((0, -GRAVITY)))
    outcome = yield from relax(
        layout, state, loading, bench.relaxation(ramp=SELF_WEIGHT_CYCLES), Watch(bench.has_collapsed)
    )
    moved = bool(bench.bridge.movements) and outcome.status != "collapsed"
    if moved:
        drive, start = np.zeros_like(layout.points), state.nodes.displacement.copy()
        for movement in bench.bridge.movements:
            drive[layout.place[movement.nodes]] += movement.by
        # The crown of an arch drops several times as far as its supports spread.
        allowed = bench.collapse_distance + 5 * length(drive).max()
        watch = Watch(lambda state: bool(np.any(length(state.nodes.displacement - start) > allowed)))
        outcome = yield from relax_moving(
            layout, state, Loading(drive=drive), bench.relaxation(ramp=MOVEMENT_CYCLES), watch
        )
    record = {"moved": moved, "status": outcome.status, "ratio": state.control.ratio[0], "overlap": outcome.overlap}
    record["furthest"] = layout.node_block[np.abs(state.nodes.displacement).max(axis=1).argmax()]
    if outcome.status != "collapsed":
        modes = linear.vibration(layout, state, LOW_MODES)
        record["frequencies"] = modes.frequencies
        record["scaled_frequency"] = linear.lowest_frequency(layout, modes, scaled_mass(layout, state))  # [rad/cycle]
    return record | {"state": state.as_record(), "cycles": outcome.steps}


def settle(study: Study) -> Bench:
    """The study's bench, with its self-weight state."""
    bench, scenario = study.bench, study.structure.scenario
    bench.settled = {}
    (record,) = study.run("Self-weight", [Task(self_weight, expected_steps=SELF_WEIGHT_CYCLES + EXPECTED_CYCLES)])
    if record["status"] == "collapsed":
        block, moved = bench.model.blocks[record["furthest"]], record["state"]["nodes"]["displacement"]
        turned = readout.block_rotations(bench.layout, moved)
        fall = mechanism.describe(bench.model, bench.bridge, bench.layout.block_mean(moved), turned)
        if record["moved"]:
            raise scenario.error(
                ("defects",),
                f"move a support so far that the bridge falls before any load comes, "
                f"{fall['description']}. Check `by`.",
            )
        if fall["failure"] == "sliding" and block.role != "fill":
            raise bench.sliding_refusal(fall["description"])
        if (
            block.role == "fill"
            and scenario.fill
            and length(bench.layout.block_mean(moved)[bench.bridge.voussoirs]).max() < length(moved).max() / 4
        ):
            raise scenario.error(
                ("fill", "material"),
                "cannot carry itself: the fill gives way under its own weight. Check its strength.",
            )
        if block.role == "block" or not scenario.spans:
            raise scenario.error(
                ("drawing" if scenario.drawing else "blocks",),
                f'will not stand: "{block.name}" falls under its own weight. Support it.',
            )
        raise scenario.error(
            ("spans", 0, "thickness"),
            f"gives an arch that cannot carry itself: it falls under its own weight, {block.name} first. "
            "Thicken the ring, or check the rise, the supports and joints.masonry.friction.",
        )
    if record["status"] == "unconverged":
        if record["ratio"] > 100 * TOLERANCE[bench.backend.precision]:
            raise SolverError(
                f"self-weight found no equilibrium (ratio {record['ratio']:.1e}). "
                "Check the strengths, or raise statics.most_cycles."
            )
        study.warn(
            f"Self-weight reached an unbalanced force ratio of only {record['ratio']:.1e}, so the bridge is not shown "
            "to stand. Raise statics.most_cycles."
        )
    if any(joint and joint.crushing for _, joint in scenario.joints):
        study.warn("The discrete element engine does not model crushing. Only capacity --method limit does.")
    surface, route = bench.model.points[bench.model.surface[[0, -1]], 0], bench.bridge.route
    if (
        scenario.fill
        and study.analysis in ("sweep", "cross", "shakedown")
        and (surface[0] > route[0] or surface[1] < route[1])
    ):
        study.warn(
            "The fill is shorter than a crossing's route, so loads step onto it from "
            "rigid ground. Lengthen fill.extent."
        )
    if bench.backend.precision == "f32" and study.analysis in ("capacity", "shakedown"):
        study.warn("In f32 a slow run-away can pass for equilibrium, so loads may come out too high. Confirm in f64.")
    if scenario.stages and study.analysis != "check":
        study.warn(f"[[stages]] are for springline run: {study.analysis} does not use them.")
    bench.settled = record
    return bench


def checks_of(study: Study, records: list[Record]) -> list[Check]:
    """The worst equilibrium, overlap and energy figures of some records."""
    bench = study.bench
    records = [*records, bench.settled]
    known = {
        "ratio": ("Unbalanced force ratio, in states taken as equilibrium", TOLERANCE[bench.backend.precision]),
        "overlap": ("Joint overlap, as a share of the deepest allowed", 1.0),
        "energy_error": ("Error of the energy account", ENERGY_WARNING),
    }
    checks = []
    for key, (name, limit) in known.items():
        if values := [record[key] for record in records if record.get(key) is not None]:
            checks.append(Check(name, float(max(values)), limit))
    return checks


def model_assumptions(scenario: Scenario) -> list[str]:
    notes = [f"Plane {scenario.plane}. Loads and results are per metre of bridge width."]
    if scenario.spans and not scenario.foundation:
        notes.append("The abutments are rigid.")
    if scenario.subsoil:
        notes.append("The foundations are set in the subsoil, whose surface under the arch is at half their depth.")
    if scenario.train.name:
        notes.append(f"Axle loads are divided by an effective width of {scenario.train.width:g} m, as given.")
    if scenario.track:
        notes.append(
            "The track spreads each axle over sleepers and through the ballast. It adds no weight or stiffness."
        )
    return notes
