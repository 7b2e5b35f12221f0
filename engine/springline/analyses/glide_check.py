"""A glide gives a mechanism too little time to form, so it can carry a load across that brings the bridge down.

The load is therefore stood still where the glide moved the ring most. If it falls there, the case is done in steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import EXPECTED_CYCLES
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Study, Task
from springline.scenario.trains import Convoy
from springline.solver.loads import Loading
from springline.solver.phases import Watch, relax
from springline.solver.runner import Job

STEPPED_COST = 5  # of a pass in steps, in glides; only progress bars depend on it


def stand(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """Put a convoy on the bridge at one point of its route."""
    convoy, heading = Convoy.from_record(question["convoy"]), question["heading"]
    head = bench.route(convoy, heading)[0] + heading * question["travelled"]
    loading = Loading(traffic=bench.traffic(convoy, head, heading=heading))
    outcome = yield from relax(bench.layout, bench.start(), loading, bench.relaxation(), Watch(bench.has_collapsed))
    return {"status": outcome.status}


def _suspects(bench: Bench, glide: Record) -> list[float]:
    """Distances travelled [m]: from where the furthest-moving voussoir moved fastest to where it peaked."""
    rows = np.vstack(glide["history"])
    travelled, radial = (
        rows[:, 0],
        np.abs(rows[:, 2:][:, bench.channels.radial] - glide["start"][bench.channels.radial]),
    )
    peak, voussoir = np.unravel_index(radial.argmax(), radial.shape)
    fastest = np.diff(radial[: peak + 1, voussoir], prepend=0).argmax()
    return np.linspace(travelled[fastest], travelled[peak], 3).round(3).tolist()


def confirmed(study: Study, tasks: Sequence[Task], records: Sequence[Record], passes: Sequence[Record]) -> list[Record]:
    """The records of quasi-static tasks, with any that glided past a collapse redone. `passes` has a pass of each."""
    bench, scenario = study.bench, study.structure.scenario
    if scenario.statics.crossing == "steps":
        return list(records)
    trials = [
        (index, {"convoy": task.question["convoy"], "heading": scenario.train.heading, "travelled": travelled})
        for index, (task, glide) in enumerate(zip(tasks, passes, strict=True))
        if glide["status"] == "crossed"
        for travelled in _suspects(bench, glide)
    ]
    stood = study.run("Standing the load", [Task(stand, question, EXPECTED_CYCLES) for _, question in trials])
    fell = {index for (index, _), record in zip(trials, stood, strict=True) if record["status"] == "collapsed"}
    again = {
        index: replace(
            task, question=task.question | {"stepped": True}, expected_steps=STEPPED_COST * task.expected_steps
        )
        for index, task in enumerate(tasks)
        if index in fell
    }
    redone = dict(zip(again, study.run("Passes in steps", list(again.values())), strict=True))
    return [redone.get(index, record) for index, record in enumerate(records)]
