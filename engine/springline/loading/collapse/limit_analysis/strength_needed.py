"""The crushing strength that rigid blocks need to carry some loads."""

import math
from dataclasses import dataclass

from springline.loading.collapse.limit_analysis.limit import Limit
from springline.loading.collapse.limit_analysis.rigid_blocks import RigidBlocks
from springline.loading.prepared import PreparedModel
from springline.study.store import Checkpoint
from springline.study.tasks import Task

LEAST_FACTOR, MOST_FACTOR = 1e-3, 1e2  # times the strength that is given
BRACKET_RATIO = 1.005  # the ratio within which the factor is bracketed


@dataclass(frozen=True)
class StrengthNeeded(Task[PreparedModel, float]):
    """The task of finding the least factor on every crushing strength with which each load is carried.

    The factor is infinite if none will do.
    """

    gives = float

    demands: list[tuple[Limit, float]]  # a load, and its heaviest axle [N/m]; the likeliest to govern first

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> float:
        given, needed = RigidBlocks.of(prepared), LEAST_FACTOR
        blocks = given.stronger(needed)
        for demand in self.demands:
            if _carries(blocks, *demand):
                continue
            if not _carries(given.stronger(MOST_FACTOR), *demand):
                return math.inf
            too_weak, needed = needed, MOST_FACTOR
            while needed > BRACKET_RATIO * too_weak:
                middle = math.sqrt(too_weak * needed)
                too_weak, needed = (too_weak, middle) if _carries(given.stronger(middle), *demand) else (middle, needed)
            blocks = given.stronger(needed)
        return needed


def _carries(blocks: RigidBlocks, task: Limit, heaviest_axle: float) -> bool:
    if not blocks.programme.stands():
        return False
    load, _, _ = blocks.solve(task.live_load(blocks)[0])
    return load is None or load >= heaviest_axle
