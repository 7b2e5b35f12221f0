"""The static check: a load is stood on the bridge, which is a quick way to learn that it cannot cross."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from springline.errors import SolverError
from springline.loading.crossings.crossing import Crossings
from springline.loading.crossings.passes import Pass, Passage
from springline.loading.crossings.repeated import RepeatedPasses
from springline.loading.prepared import PreparedModel
from springline.railway.traffic.placing import Patch, StandingLoad
from springline.railway.traffic.trains import AxleSet
from springline.solver.common.samples import Samples
from springline.solver.constants import EXPECTED_CYCLES
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint
from springline.study.study import Study
from springline.study.tasks import Task

TRIAL_POSITIONS = 5
# The share of the peak movement at which checks begin. The ring lags a glide, so the weakest place precedes the peak.
RISE_START = 0.25
# Cycles over which a whole load comes on. Much faster, and its own momentum brings down a bridge that would stand.
WHOLE_LOAD_RAMP = 4000

R = TypeVar("R")


@dataclass(frozen=True)
class StaticCheck(Task[PreparedModel, bool]):
    """A check of whether the bridge is in equilibrium under a load. A relaxation that does not converge fails it."""

    gives = bool

    load: StandingLoad
    heaviest_axle: float  # [N/m]

    @classmethod
    def of(cls, train: AxleSet, head: float, heading: int) -> "StaticCheck":
        """Return the check of a whole train, with its head at x [m]."""
        parts = train.axles + train.distributed
        patches = (Patch(head - heading * part.behind, part.weight, part.length, part.triangular) for part in parts)
        return cls(StandingLoad(tuple(patches)), 1.0)

    def expected_steps(self, prepared: PreparedModel) -> float:
        return WHOLE_LOAD_RAMP + EXPECTED_CYCLES

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[bool]:
        loading = prepared.standing(self.load, self.heaviest_axle)
        try:
            outcome = yield from prepared.equilibrium(prepared.start(), loading, WHOLE_LOAD_RAMP)
        except SolverError:  # the slower analysis that follows either has an answer or says what is wrong
            return False
        return outcome.status == "equilibrium"


def before_the_peak(passage: Passage, glide: Pass) -> list[StaticCheck]:
    """Return static checks of the train at places over which the furthest-moving voussoir rose to its peak.

    There are none if the train did not cross.
    """
    if glide.status != "crossed":
        return []
    history, channel = Samples.joined(glide.history), passage.prepared.channels.radial
    heads = passage.head_after(history.clock)
    radial = np.abs(history.gauges[:, channel] - glide.start[channel])
    peak, voussoir = np.unravel_index(radial.argmax(), radial.shape)
    rising = np.flatnonzero(radial[: peak + 1, voussoir] <= RISE_START * radial[peak, voussoir]).max(initial=0)
    places = np.linspace(heads[rising], heads[peak], TRIAL_POSITIONS).round(3).tolist()
    return [StaticCheck.of(passage.train, head, passage.heading) for head in places]


def confirmed(
    study: Study[PreparedModel],
    tasks: Sequence[Crossings] | Sequence[RepeatedPasses],
    results: Sequence[R],
    checks: Sequence[Sequence[StaticCheck]],
) -> list[R]:
    """Return the results of quasi-static tasks, once each is confirmed by the static `checks` of its load.

    A glide gives a mechanism too little time to form, so it can carry a load across that brings the bridge down. A task
    whose load does not stand in one of its checks is therefore done again in steps.
    """
    asked = [(index, check) for index, own in enumerate(checks) if not tasks[index].in_steps for check in own]
    stood = study.run("Standing the load", [check for _, check in asked], "Standing")
    doubtful = sorted({index for (index, _), stands in zip(asked, stood, strict=True) if not stands})
    again: list[Task] = [replace(tasks[index], in_steps=True) for index in doubtful]
    redone = dict(zip(doubtful, study.run("Passes in steps", again), strict=True))
    return [redone.get(index, result) for index, result in enumerate(results)]
