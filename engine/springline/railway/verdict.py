"""How the criteria of an assessment are judged, and how they make one verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["adequate", "undecided", "inadequate"]
FROM_BEST_TO_WORST: tuple[Verdict, ...] = ("adequate", "undecided", "inadequate")

OVERSPEED = 1.2  # times the line speed, up to which trains are run
STRENGTH, ACCELERATION, JOINT_STRESS, SHAKEDOWN = "strength", "deck acceleration", "joint stress", "shakedown"


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """One thing that is asked of the bridge under one train. Figures are SI, and None where they were not found.

    Attributes
    ----------
    name : {"strength", "deck acceleration", "joint stress", "shakedown"}
    train, method : str
    verdict : {"adequate", "undecided", "inadequate"}
    demand, limit : float or None
        For strength, the factored load of the heaviest axle and the most that is carried [N per metre of width]. For
        shakedown, the share of its peak displacement that the last pass leaves. Otherwise in m/s² or Pa.
    utilisation : float or None
        The demand over the limit.
    error : float or None
        By how much a deck's acceleration could be higher [m/s²], for the errors of the method and of the model.
    position, speed : float or None
        Where the train stands, as x over the span, or how fast it goes [m/s].
    note : str
        What else must be known of it.
    """

    name: str
    train: str
    method: str | None = None
    verdict: Verdict
    demand: float | None = None
    limit: float | None = None
    utilisation: float | None = field(init=False)
    error: float | None = None
    position: float | None = None
    speed: float | None = None
    note: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "utilisation", self.demand / self.limit if self.limit and self.demand is not None else None
        )


def severity(criterion: Criterion) -> tuple[int, bool, float]:
    """Return a sort key that puts the governing criterion last.

    Shakedown's utilisation is not a share of a load, so it ranks below the other criteria with the same verdict.
    """
    utilisation = criterion.utilisation
    if utilisation is None:  # it fell, or was not computed
        utilisation = math.inf if criterion.verdict == "inadequate" else 0.0
    return FROM_BEST_TO_WORST.index(criterion.verdict), criterion.name != SHAKEDOWN, utilisation


def verdict_of(criteria: Sequence[Criterion]) -> Verdict:
    """Return the worst verdict of the criteria, so that what is not decided is never adequate."""
    return max(criteria, key=severity).verdict


def between(demand: float, surely_carried: float, surely_not: float) -> Verdict:
    """Judge a demand against a limit that is known only to lie between two values."""
    if demand <= surely_carried:
        return "adequate"
    return "inadequate" if demand > surely_not else "undecided"
