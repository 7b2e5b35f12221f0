"""The collapse load by the discrete element engine, at a fixed position."""

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.methods import mechanism
from springline.analyses.methods.bracket import Bracket, rounded
from springline.analyses.standing import loaded
from springline.analyses.store import Checkpoint, Record
from springline.model.geometry import length
from springline.railway.placing import StandingLoad
from springline.scenario.units import GRAVITY
from springline.solver import readout
from springline.solver.runner import Job
from springline.solver.state import State

EXPECTED_CYCLES = 250_000  # for one position
CRUSHING = 20e6  # [Pa] over the ring's thickness: no masonry carries such a load, so the search ends there
FILL_FAILURE = 0.25  # the fill has failed if the ring moved less than this share of the largest movement


def heaviest_load(bench: Bench) -> float:
    """[N/m] at which a search gives up."""
    given = [4 * joint.crushing for _, joint in bench.scenario.joints if joint and joint.crushing]
    return rounded(max([CRUSHING, *given]) * bench.bridge.thickness)  # as trial loads are, or none would ever reach it


def first_load(bench: Bench) -> float:
    """A fifth of the weight of one span's ring [N/m]."""
    ring = np.isin(bench.model.node_block, bench.bridge.voussoirs)
    return float(f"{0.2 * GRAVITY * bench.model.node_mass[ring].sum() / len(bench.bridge.openings):.1g}")


def at_position(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """Raise the load in growing steps until the bridge runs away, then halve the bracket from the last that stood.

    Standing is not the same as converging, so the last load in equilibrium has a bracket of its own.
    """
    standing, radial = StandingLoad.from_record(question["load"]), bench.channels.radial
    start = bench.settled["state"]
    r = checkpoint.resume() or {
        "stood": 0.0,
        "standing": start,
        "balanced": 0.0,
        "balance": start,
        "curve": [[0.0, 0.0]],
    }
    r = {"fell": None, "unconverged": None, "step": first_load(bench), "overlap": 0.0, "ratio": 0.0} | r

    def trial(load: float, origin: Record) -> Job[tuple[str, State]]:
        state = bench.restore(origin)
        outcome = yield from loaded(bench, state, (standing, load))
        if outcome.status == "equilibrium":
            r.update(overlap=max(r["overlap"], outcome.overlap), ratio=max(r["ratio"], state.control.ratio[0]))
            if r["unconverged"] is None or load < r["unconverged"]:
                r.update(balanced=load, balance=state.as_record())
        else:
            r["unconverged"] = min(load, r["unconverged"] or load)
        return outcome.status, state

    while r["stood"] < heaviest_load(bench) and not (r["fell"] and Bracket(r["stood"], r["fell"]).closed):
        load = (
            Bracket(r["stood"], r["fell"]).trials()[0]
            if r["fell"]
            else rounded(min(r["stood"] + r["step"], heaviest_load(bench)))
        )
        status, state = yield from trial(load, r["standing"])
        if status == "collapsed":
            r.update(fell=load, fallen=state.as_record())
        else:
            r["curve"].append([float(np.abs(state.gauges.value - start["gauges"]["value"])[radial].max()), load])
            r.update(stood=load, standing=state.as_record(), step=max(r["step"], 0.4 * load))
        checkpoint.offer(r)
    while r["unconverged"] and not Bracket(r["balanced"], r["unconverged"]).closed:
        yield from trial(Bracket(r["balanced"], r["unconverged"]).trials()[0], r["balance"])
        checkpoint.offer(r)
    found = {"collapse_load": r["fell"], "last_equilibrium_load": r["balanced"], "curve": np.array(r["curve"])}
    fallen = bench.restore(r["fallen"]) if r["fell"] else None
    return found | {"overlap": r["overlap"], "ratio": r["ratio"]} | failure(bench, bench.restore(r["standing"]), fallen)


def failure(bench: Bench, standing: State, fallen: State | None) -> Record:
    """The line of thrust in the last state that stood, and the mechanism that led from it to the fall."""
    layout, bridge = bench.layout, bench.bridge
    record: Record = {**_thrust(bench, standing), "frames": [bench.frame(standing, 0.0)]}
    if fallen is None:
        return record
    moved = fallen.nodes.displacement - standing.nodes.displacement
    translation = layout.block_mean(moved)
    record["frames"].append(bench.frame(fallen, 1.0))
    record["mechanism"] = record["frames"][1]["displacement"] - record["frames"][0]["displacement"]
    rotation, turned = (readout.block_rotations(layout, one) for one in (moved, standing.nodes.displacement))
    if length(translation[bridge.voussoirs]).max() >= FILL_FAILURE * length(moved).max():
        return record | mechanism.describe(bench.model, bridge, translation, rotation, turned=turned)
    block = bench.model.blocks[layout.node_block[length(moved).argmax()]]
    if block.role == "fill":
        return record | {"failure": "fill", "description": "in the fill under the load, not in the arch"}
    found = mechanism.describe(bench.model, bridge, translation, rotation, turned=turned)
    words = f'outside the ring, where "{block.name}" gives way {found["description"]}'
    return record | found | {"failure": "sliding" if found["failure"] == "sliding" else "other", "description": words}


def _thrust(bench: Bench, state: State) -> Record:
    block, contacts = bench.model.rim.block, state.contacts
    known = {frozenset((joint.left, joint.right)): index for index, joint in enumerate(bench.bridge.joints)}
    pairs = zip(block[contacts.rim].tolist(), block[contacts.edge].tolist(), strict=True)
    joint = np.array([known.get(frozenset(pair), -1) for pair in pairs], int)
    points, forces = readout.contact_points(state, bench.layout.points), contacts.pressure * contacts.length
    return mechanism.thrust(bench.bridge, joint[joint >= 0], points[joint >= 0], forces[joint >= 0])
