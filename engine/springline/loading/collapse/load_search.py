"""Raising a load until a model collapses, and closing in on that load, in any geometry."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic

from springline.loading.collapse.bracket import Bracket, rounded
from springline.loading.run_checks import RunChecks
from springline.solver.common.engine import S, Steps
from springline.solver.common.stepping import Outcome, Status

GROWTH = 0.4  # of the load that stood: the next is at least this much more
APPROACH = (0.5, 0.85)  # of a load that is expected: the steps that lead up to it


@dataclass
class Trial(Generic[S]):
    """A load [N/m], and the state that it left."""

    load: float
    state: S


@dataclass
class Progress(Generic[S]):
    """All that a search needs in order to carry on."""

    stood: Trial[S]  # the heaviest that did not run away
    balanced: Trial[S]  # the heaviest that converged, with all lighter ones
    increment: float  # [N/m] of the next step
    fell: Trial[S] | None = None  # the lightest that ran away
    unbalanced: float | None = None  # the lightest that did not converge
    curve: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    run_checks: RunChecks = field(default_factory=lambda: RunChecks(0.0, 0.0))


@dataclass(frozen=True)
class LoadSearch(Generic[S]):
    """A search that raises the load in growing steps until the model runs away, and then bisects.

    Each bisection starts from the last state that stood. Standing is not the same as converging, so the last load in
    equilibrium has a bracket of its own.
    """

    relaxed_under: Callable[[S, float], Steps[S, tuple[Outcome, S]]]  # takes a copy of a state to another load
    deflection: Callable[[S], float]  # [m] of a state, for the load-deflection curve
    first_load: float  # [N/m], as are the next two
    heaviest: float  # at which it gives up
    expected: float | None = None  # that a coarser mesh suggests. The steps are then small around it.
    within: float | None = None  # the share of the load to which it is bracketed, if not to the usual resolution

    def start(self, unloaded: S) -> Progress[S]:
        """Return the progress before any load. Near an expected load, steps are a little less than a closed bracket."""
        first_step = 0.9 * (self.within or 0.01) * self.expected if self.expected else self.first_load
        return Progress(Trial(0.0, unloaded), Trial(0.0, unloaded), first_step)

    def finish(self, progress: Progress[S], after_each_trial: Callable[[Progress[S]], None]) -> Steps[S, None]:
        """Carry the search on until both brackets are closed."""
        while (load := self._next_load(progress)) is not None:
            status, trial = yield from self._try(progress, load, progress.stood)
            if status == "collapsed":
                progress.fell = trial
            else:
                progress.curve.append((self.deflection(trial.state), load))
                progress.stood = trial
            progress.increment = self._next_step(progress, load)
            after_each_trial(progress)
        while progress.unbalanced:
            bracket = Bracket(progress.balanced.load, progress.unbalanced, self.within)
            if bracket.closed:
                break
            yield from self._try(progress, bracket.middle, progress.balanced)
            after_each_trial(progress)

    def _try(self, progress: Progress[S], load: float, origin: Trial[S]) -> Steps[S, tuple[Status, Trial[S]]]:
        outcome, state = yield from self.relaxed_under(origin.state, load)
        trial = Trial(load, state)
        if outcome.status != "equilibrium":
            progress.unbalanced = min(load, progress.unbalanced or load)
        else:
            progress.run_checks.note_equilibrium(state, outcome)
            if progress.unbalanced is None or load < progress.unbalanced:
                progress.balanced = trial
        return outcome.status, trial

    def _next_step(self, progress: Progress[S], tried: float) -> float:
        """Return the next load increment [N/m].

        With no expected load, increments grow with the load. Near one, each after the first is twice the last.
        """
        if not self.expected:
            return max(progress.increment, GROWTH * progress.stood.load)
        is_near = tried > rounded(APPROACH[-1] * self.expected) or progress.fell is not None
        return progress.increment * (2 if is_near and tried != rounded(self.expected) else 1)

    def _next_load(self, progress: Progress[S]) -> float | None:
        """Return the next trial load [N/m], or None once the collapse load is known or is beyond the heaviest."""
        stood = progress.stood.load
        if progress.fell is None:
            leading_up = (rounded(share * (self.expected or 0.0)) for share in (*APPROACH, 1))
            load = next((load for load in leading_up if load > stood), rounded(stood + progress.increment))
            return min(load, self.heaviest) if stood < self.heaviest else None
        bracket = Bracket(stood, progress.fell.load, self.within)
        if bracket.closed:
            return None
        was_expected = self.expected and stood >= rounded(APPROACH[-1] * self.expected)
        return max(bracket.middle, rounded(bracket.failed - progress.increment)) if was_expected else bracket.middle
