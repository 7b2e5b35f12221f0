"""The collapse load by the discrete element engine: at a fixed position, or crawling across."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import compress

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.methods import mechanism
from springline.analyses.methods.bracket import Bracket, rounded
from springline.analyses.passage import Passage
from springline.analyses.standing import falls
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.model.geometry import length
from springline.scenario.trains import Convoy
from springline.scenario.units import GRAVITY
from springline.solver import readout
from springline.solver.loads import Loading
from springline.solver.phases import Watch, relax
from springline.solver.runner import Job
from springline.solver.state import State

EXPECTED_CYCLES = 250_000  # for one position
CRUSHING = 20e6  # [Pa] over the ring's thickness: no masonry carries such a load, so the search ends there
ROUGHLY = 1.05  # the ratio to which standing loads are bracketed before a moving one is tried
FILL_FAILURE = 0.25  # the fill has failed if the ring moved less than this share of the largest movement


def heaviest_load(bench: Bench) -> float:
    return rounded(CRUSHING * bench.bridge.thickness)  # as trial loads are, or none would ever reach it


def first_load(bench: Bench) -> float:
    """A fifth of the weight of one span's ring [N/m]."""
    ring = np.isin(bench.model.node_block, bench.bridge.voussoirs)
    return float(f"{0.2 * GRAVITY * bench.model.node_mass[ring].sum() / len(bench.bridge.openings):.1g}")


def at_position(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """Raise the load in growing steps until the bridge runs away, then halve the bracket from the last that stood.

    Standing is not the same as converging, so the last load in equilibrium has a bracket of its own.
    """
    convoy, radial = Convoy.from_record(question["convoy"]), bench.channels.radial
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
        traffic = bench.traffic(convoy.at_load(load), question["x"], heading=question["heading"])
        outcome = yield from relax(
            bench.layout, state, Loading(traffic=traffic), bench.relaxation(), Watch(bench.has_collapsed)
        )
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
    return (
        found | {"overlap": r["overlap"], "ratio": r["ratio"]} | _failure(bench, bench.restore(r["standing"]), fallen)
    )


def _failure(bench: Bench, standing: State, fallen: State | None) -> Record:
    layout, bridge = bench.layout, bench.bridge
    record: Record = {**_thrust(bench, standing), "frames": [bench.frame(standing, 0.0)]}
    if fallen is None:
        return record
    moved = fallen.nodes.displacement - standing.nodes.displacement
    translation = layout.block_mean(moved)
    record["frames"].append(bench.frame(fallen, 1.0))
    record["mechanism"] = record["frames"][1]["displacement"] - record["frames"][0]["displacement"]
    if length(translation[bridge.voussoirs]).max() < FILL_FAILURE * length(moved).max():
        return record | {
            "failure": "fill"
            if bench.model.blocks[layout.node_block[length(moved).argmax()]].role == "fill"
            else "other"
        }
    rotation, turned = (readout.block_rotations(layout, one) for one in (moved, standing.nodes.displacement))
    return record | mechanism.describe(bench.model, bridge, translation, rotation, turned)


def _thrust(bench: Bench, state: State) -> Record:
    block, contacts = bench.model.rim.block, state.contacts
    known = {frozenset((joint.left, joint.right)): index for index, joint in enumerate(bench.bridge.joints)}
    pairs = zip(block[contacts.rim].tolist(), block[contacts.edge].tolist(), strict=True)
    joint = np.array([known.get(frozenset(pair), -1) for pair in pairs], int)
    points, forces = readout.contact_points(state, bench.layout.points), contacts.pressure * contacts.length
    return mechanism.thrust(bench.bridge, joint[joint >= 0], points[joint >= 0], forces[joint >= 0])


def crawl(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """One quasi-static crossing from the self-weight state."""
    convoy, heading = Convoy.from_record(question["convoy"]), question["heading"]
    passage = Passage(bench, convoy, 0.0, heading, stepped=question["stepped"], care=2.0)
    r = checkpoint.resume() or {"state": bench.settled["state"]}
    state = bench.restore(r["state"])
    if "pass" not in r:
        r["pass"] = yield from passage.begin(state)

    def keep() -> None:
        if r["pass"]["status"] == "crossed":
            r["state"] = state.copy().as_record()
            checkpoint.offer(r)

    yield from passage.run(state, r["pass"], keep)
    done = {key: r["pass"][key] for key in ("status", "unconverged", "overlap", "ratio")}
    if done["status"] == "crossed":
        return done
    x = bench.route(convoy, heading)[0] + heading * r["pass"]["travelled"]
    return done | {"position": x / bench.bridge.span} | _failure(bench, bench.restore(r["state"]), state)


def _weakest_standing(study: Study, convoy: Convoy, positions: Sequence[float]) -> Bracket:
    """Roughly, the least load that falls at any of the positions. One that outlasts another is not tried again."""
    bench, bracket = study.bench, Bracket(0.0, np.inf)
    places = [position * bench.bridge.span for position in positions]
    while bracket.failed > ROUGHLY * bracket.carried and bracket.carried < heaviest_load(bench) and not bracket.closed:
        load = bracket.trials()[0] if bracket.failed < np.inf else 4 * (bracket.carried or first_load(bench))
        load = rounded(min(load, heaviest_load(bench)))
        fell = falls(study, f"Standing {load / 1e3:g} kN/m", [(convoy.at_load(load), x) for x in places])
        bracket = Bracket(bracket.carried, load) if any(fell) else Bracket(load, bracket.failed)
        places = list(compress(places, fell)) or places
    return bracket


def moving(study: Study, convoy: Convoy, positions: Sequence[float] = ()) -> Record:
    """Standing at `positions` finds the load roughly. Only crossings with equilibrium at every step decide it."""
    bench, heading = study.bench, study.structure.scenario.train.heading
    cycles = 2 * Passage(bench, convoy, 0.0, heading, stepped=True).expected_steps()
    steps: dict[float, Record] = {}

    def attempt(loads: list[float]) -> Bracket:
        questions = [{"convoy": asdict(convoy.at_load(load)), "heading": heading, "stepped": True} for load in loads]
        label = f"Stepping across with {' and '.join(f'{load / 1e3:g}' for load in loads)} kN/m"
        records = study.run(label, [Task(crawl, question, cycles) for question in questions], "Moving load")
        steps.update(zip(loads, records, strict=True))
        failed = min((load for load, r in steps.items() if r["status"] == "collapsed"), default=np.inf)
        return Bracket(max((load for load in steps if load < failed), default=0.0), failed)

    standing = _weakest_standing(study, convoy, positions or np.linspace(0, 1, 17).tolist())
    if standing.failed == np.inf:
        return {"collapse_load": None, "last_equilibrium_load": None}
    bracket = attempt([rounded(0.91 * standing.failed), standing.failed])
    while not bracket.closed:
        if bracket.failed == np.inf:
            loads = [rounded(1.07 * bracket.carried), rounded(1.15 * bracket.carried)]
        elif not bracket.carried:
            loads = [rounded(0.8 * bracket.failed), rounded(0.91 * bracket.failed)]
        else:
            (middle,) = bracket.trials()
            loads = [middle] if Bracket(bracket.carried, middle).closed else bracket.trials(2)
        bracket = attempt(loads)
    limit = min(load for load, r in steps.items() if r["status"] == "collapsed" or r["unconverged"])
    balanced = max((load for load in steps if load < limit), default=0.0)
    return steps[bracket.failed] | {
        "collapse_load": bracket.failed,
        "last_equilibrium_load": balanced,
        "crossed_load": bracket.carried,
    }
