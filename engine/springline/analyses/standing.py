"""Standing a load on the bridge: a quick way to learn that it cannot cross."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import EXPECTED_CYCLES
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.errors import SolverError
from springline.railway.placing import Patch, StandingLoad
from springline.scenario.trains import Convoy
from springline.solver.loads import Loading
from springline.solver.phases import Outcome, Watch, relax
from springline.solver.runner import Job
from springline.solver.state import State

PLACES = 5
RISING = 0.25  # of the peak. The ring follows a glide late, so the weakest place is well before the peak.
STEPPED_COST = 5  # of a pass in steps, in glides; only progress bars depend on it
# Cycles over which a whole load comes on. Much faster, and its own momentum brings down a bridge that would stand.
WHOLE_LOAD_RAMP = 4000

Trial = tuple[StandingLoad, float]  # with its heaviest axle's load [N/m]


def loaded(bench: Bench, state: State, trial: Trial, **settings: float) -> Job[Outcome]:
    """Relax a state under a standing load."""
    loading = Loading(traffic=bench.standing(*trial))
    return (yield from relax(bench.layout, state, loading, bench.relaxation(**settings), Watch(bench.has_collapsed)))


def stand(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    trial = StandingLoad.from_record(question["load"]), question["heaviest_axle"]
    try:
        outcome = yield from loaded(bench, bench.start(), trial, ramp=WHOLE_LOAD_RAMP)
    except SolverError:  # the slower way that follows either has an answer or says what is wrong
        return {"stands": False}
    return {"stands": outcome.status == "equilibrium"}


def stands(study: Study, label: str, trials: Sequence[Trial]) -> list[bool]:
    """Whether the bridge is in equilibrium under each. Not converging is not standing."""
    questions = [{"load": asdict(load), "heaviest_axle": heaviest} for load, heaviest in trials]
    tasks = [Task(stand, question, WHOLE_LOAD_RAMP + EXPECTED_CYCLES) for question in questions]
    return [record["stands"] for record in study.run(label, tasks, "Standing")]


def before_the_peak(bench: Bench, convoy: Convoy, heading: int, glide: Record) -> list[Trial]:
    """The convoy at places over which the furthest-moving voussoir rose to its peak."""
    rows, channel = np.vstack(glide["history"]), bench.channels.radial
    x = bench.route(convoy, heading)[0] + heading * rows[:, 0]
    radial = np.abs(rows[:, 2:][:, channel] - glide["start"][channel])
    peak, voussoir = np.unravel_index(radial.argmax(), radial.shape)
    rising = np.flatnonzero(radial[: peak + 1, voussoir] <= RISING * radial[peak, voussoir]).max(initial=0)
    return [as_it_stands(convoy, head, heading) for head in np.linspace(x[rising], x[peak], PLACES).round(3).tolist()]


def as_it_stands(convoy: Convoy, head: float, heading: int) -> Trial:
    parts = [*convoy.axles, *convoy.spread]
    patches = [Patch(head - heading * part.behind, part.weight, part.length, part.triangular) for part in parts]
    return StandingLoad(tuple(patches)), 1.0


def confirmed(
    study: Study, tasks: Sequence[Task], records: Sequence[Record], trials: Sequence[Sequence[Trial]]
) -> list[Record]:
    """The records of quasi-static tasks, each of which has some `trials` of its load.

    A glide gives a mechanism too little time to form, so it can carry a load across that brings the bridge down. A task
    whose load does not stand in one of its trials is therefore done again in steps.
    """
    if study.structure.scenario.statics.crossing == "steps":
        return list(records)
    owners = [index for index, own in enumerate(trials) for _ in own]
    standing = stands(study, "Standing the load", [trial for own in trials for trial in own])
    again = {index: _in_steps(tasks[index]) for index, stood in zip(owners, standing, strict=True) if not stood}
    redone = dict(zip(again, study.run("Passes in steps", list(again.values())), strict=True))
    return [redone.get(index, record) for index, record in enumerate(records)]


def _in_steps(task: Task) -> Task:
    return Task(task.work, task.question | {"stepped": True}, STEPPED_COST * task.expected_steps)
