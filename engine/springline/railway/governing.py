"""Which case governs, and the one load to assess with."""

import math
from collections.abc import Iterable
from typing import Protocol, TypeVar

WIDE_GAP = 1.1


class Rated(Protocol):
    """Loads are those of the heaviest axle [N/m], and None where nothing fails."""

    @property
    def collapse_load(self) -> float | None: ...

    @property
    def assessment_load(self) -> float | None: ...

    @property
    def nominal_load(self) -> float:
        """Of the train as it was given."""


R = TypeVar("R", bound=Rated)


def load_to_assess_with(collapse: float | None, last_equilibrium: float | None, heaviest: float) -> float | None:
    """The largest load that the bridge was shown to carry. None if that is the `heaviest` that is ever tried.

    The explicit method brackets its answer, and only the lower end was in equilibrium.
    """
    if last_equilibrium is None:
        return collapse
    return None if collapse is None and last_equilibrium >= heaviest else last_equilibrium


def weakness(case: Rated) -> tuple[float, float]:
    """Orders cases from the one that governs. Trains differ in weight, so they go by their factors, not by kN/m."""

    def factor(load: float | None) -> float:
        return math.inf if load is None else load / case.nominal_load

    return factor(case.assessment_load), factor(case.collapse_load)


def governing(cases: Iterable[R]) -> R:
    """The case with the least factor; of equals, the first."""
    return min(cases, key=weakness)


class CrossingOutcome(Protocol):
    @property
    def status(self) -> str: ...

    @property
    def peak_radial(self) -> float | None: ...


def severity(case: CrossingOutcome) -> tuple[bool, float]:
    """Orders crossings up to the worst: one that collapsed, or else the one that moved the ring most."""
    return case.status == "collapsed", case.peak_radial or 0.0


def stood_without_converging(collapse: float, last_equilibrium: float) -> bool:
    """Whether the gap between the two loads is too wide to be the bracket's own."""
    return collapse > WIDE_GAP * last_equilibrium
