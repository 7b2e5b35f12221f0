"""Standing a load on the bridge: a quick way to learn that it cannot cross."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import compress

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import EXPECTED_CYCLES
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.scenario.trains import Convoy
from springline.solver.loads import Loading
from springline.solver.phases import Watch, relax
from springline.solver.runner import Job

PLACES = 5
RISING = 0.25  # of the peak. The ring follows a glide late, so the weakest place is well before the peak.
STEPPED_COST = 5  # of a pass in steps, in glides; only progress bars depend on it


def stand(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    convoy = Convoy.from_record(question["convoy"])
    loading = Loading(traffic=bench.traffic(convoy, question["x"], heading=question["heading"]))
    outcome = yield from relax(bench.layout, bench.start(), loading, bench.relaxation(), Watch(bench.has_collapsed))
    return {"status": outcome.status}


def falls(study: Study, label: str, trials: Sequence[tuple[Convoy, float]]) -> list[bool]:
    """Whether each convoy brings the bridge down, with its head at x [m]."""
    heading = study.structure.scenario.train.heading
    tasks = [Task(stand, {"convoy": asdict(c), "x": x, "heading": heading}, EXPECTED_CYCLES) for c, x in trials]
    return [record["status"] == "collapsed" for record in study.run(label, tasks, "Standing")]


def _suspects(bench: Bench, convoy: Convoy, glide: Record) -> list[float]:
    """Places of the convoy's head [m], over which the furthest-moving voussoir rose to its peak."""
    rows, heading, channel = np.vstack(glide["history"]), bench.scenario.train.heading, bench.channels.radial
    x = bench.route(convoy, heading)[0] + heading * rows[:, 0]
    radial = np.abs(rows[:, 2:][:, channel] - glide["start"][channel])
    peak, voussoir = np.unravel_index(radial.argmax(), radial.shape)
    rising = np.flatnonzero(radial[: peak + 1, voussoir] <= RISING * radial[peak, voussoir]).max(initial=0)
    return np.linspace(x[rising], x[peak], PLACES).round(3).tolist()


def confirmed(study: Study, tasks: Sequence[Task], records: Sequence[Record], passes: Sequence[Record]) -> list[Record]:
    """The records of quasi-static tasks, of which `passes` has one pass each.

    A glide gives a mechanism too little time to form, so it can carry a load across that brings the bridge down. A task
    whose load falls where the glide moved the ring most is therefore done again in steps.
    """
    if study.structure.scenario.statics.crossing == "steps":
        return list(records)
    convoys = [Convoy.from_record(task.question["convoy"]) for task in tasks]
    crossed = [index for index, glide in enumerate(passes) if glide["status"] == "crossed"]
    trials = [(index, x) for index in crossed for x in _suspects(study.bench, convoys[index], passes[index])]
    fell = falls(study, "Standing the load", [(convoys[index], x) for index, x in trials])
    again = {index: _in_steps(tasks[index]) for index, _ in compress(trials, fell)}
    redone = dict(zip(again, study.run("Passes in steps", list(again.values())), strict=True))
    return [redone.get(index, record) for index, record in enumerate(records)]


def _in_steps(task: Task) -> Task:
    return Task(task.work, task.question | {"stepped": True}, STEPPED_COST * task.expected_steps)
