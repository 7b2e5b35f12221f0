"""Which case governs, and the assessment load."""

import math
from collections.abc import Iterable
from typing import Protocol, TypeVar

WIDE_GAP = 1.1  # a ratio of collapse load to last equilibrium load that is more than a bracket's width


class Rated(Protocol):
    """A case with loads of the heaviest axle [N/m], which are None where nothing fails."""

    @property
    def collapse_load(self) -> float | None: ...

    @property
    def assessment_load(self) -> float | None: ...

    @property
    def nominal_load(self) -> float:
        """The load [N/m] of the train's heaviest axle, as it was given."""


R = TypeVar("R", bound=Rated)


def largest_carried_load(collapse: float | None, last_equilibrium: float | None, heaviest: float) -> float | None:
    """The largest load that the bridge was shown to carry. None if that is the `heaviest` that is ever tried.

    The explicit method brackets its answer, and only the lower end was in equilibrium.
    """
    if last_equilibrium is None:
        return collapse
    return None if collapse is None and last_equilibrium >= heaviest else last_equilibrium


def weakness(case: Rated) -> tuple[float, float]:
    """Return a sort key that puts the governing case first. Trains differ in weight, so it uses factors, not kN/m."""

    def factor(load: float | None) -> float:
        return math.inf if load is None else load / case.nominal_load

    return factor(case.assessment_load), factor(case.collapse_load)


def governing(cases: Iterable[R]) -> R:
    """Return the case with the least factor, or the first of several that are equal."""
    return min(cases, key=weakness)


class CrossingOutcome(Protocol):
    @property
    def status(self) -> str: ...

    @property
    def peak_radial(self) -> float | None: ...


def severity(case: CrossingOutcome) -> tuple[bool, float]:
    """Return a sort key that puts the worst crossing last: a collapse, or else the largest movement of the ring."""
    return case.status == "collapsed", case.peak_radial or 0.0


def stood_without_converging(collapse: float, last_equilibrium: float) -> bool:
    """Whether the gap between the two loads is too wide to be the bracket's own."""
    return collapse > WIDE_GAP * last_equilibrium
