"""What each method is asked, and what it finds."""

from dataclasses import dataclass, field

import numpy as np

from springline.bridge.mechanism import Mechanism, Thrust
from springline.loading.collapse.bracket import rounded
from springline.loading.prepared import PreparedModel
from springline.loading.run_checks import RunChecks
from springline.model.frame import Frame
from springline.model.geometry import Array
from springline.railway import crushing
from springline.railway.traffic.placing import Length, StandingLoad
from springline.study.tasks import Task


@dataclass(frozen=True)
class Pattern:
    """The parts of a load model that are left on."""

    axles: list[int]  # indices into the standing load's axles
    lengths: tuple[Length, ...]


@dataclass(frozen=True)
class Collapse:
    """What one method found about a collapse, less what that method does not know.

    Loads are those of the train's heaviest axle [N/m].
    """

    load: float | None = None  # None if nothing fails
    last_equilibrium_load: float | None = None
    crossed_load: float | None = None  # of a moving load
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))  # rows of deflection [m] and load
    thrust: Thrust | None = None
    openings: Array | None = None  # (joints, 2) [m]
    mechanism: Mechanism | None = None
    parted: float | None = None  # the share of the bond between rings that was lost before the fall
    movement: Array | None = None  # (nodes, 2) in the mechanism, to no scale
    block_motion: Array | None = None  # (blocks, 3) the same for rigid blocks: translation and rotation
    normal_forces: Array | None = None  # [N/m] on each of their interfaces
    pattern: Pattern | None = None  # if the method chose one
    frames: list[Frame] = field(default_factory=list)
    run_checks: RunChecks = field(default_factory=RunChecks)

    @property
    def is_in_the_ground(self) -> bool:
        """Whether it is the fill or the subsoil that gave way, and not the masonry."""
        return self.mechanism is not None and self.mechanism.in_ground


@dataclass(frozen=True)
class FindCollapse(Task[PreparedModel, Collapse]):
    """The task of finding the collapse load of a standing load. Each method is a subclass."""

    gives = Collapse

    load: StandingLoad
    is_load_model: bool = False  # whether the method may leave off the parts that relieve


def heaviest_load(prepared: PreparedModel) -> float:
    """Return the load [N/m] at which a search gives up. It is rounded as trial loads are, or none would reach it."""
    return rounded(crushing.load_beyond_any_masonry(prepared.scenario, prepared.bridge.thickness))
