"""The checks of a run: unbalanced force, joint overlap, energy error and convergence."""

from dataclasses import dataclass

from springline.solver.common.engine import CaseState
from springline.solver.common.stepping import Outcome


@dataclass
class RunChecks:
    """The worst value of each check on a run's accuracy, or None where the run has no such check."""

    ratio: float | None = None  # of unbalanced force, in states that are taken as equilibrium
    overlap: float | None = None  # of a joint, as a share of the deepest allowed
    energy_error: float | None = None
    unconverged: int = 0  # static states that found no equilibrium

    def note_equilibrium(self, state: CaseState, outcome: Outcome) -> None:
        """Add the checks of a relaxation that did not collapse, whether or not it converged."""
        unconverged = int(outcome.status == "unconverged")
        self.add(RunChecks(float(state.control.ratio[0]), outcome.overlap, unconverged=unconverged))

    def add(self, other: "RunChecks") -> None:
        self.ratio = _worse(self.ratio, other.ratio)
        self.overlap = _worse(self.overlap, other.overlap)
        self.energy_error = _worse(self.energy_error, other.energy_error)
        self.unconverged += other.unconverged


def _worse(first: float | None, second: float | None) -> float | None:
    return max((value for value in (first, second) if value is not None), default=None)
