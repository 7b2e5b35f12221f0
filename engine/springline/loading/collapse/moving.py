"""The largest load that can crawl across, with equilibrium at every step."""

from dataclasses import dataclass, replace

from springline.loading.collapse import explicit
from springline.loading.collapse.bracket import Bracket, rounded
from springline.loading.collapse.candidates import with_refinement
from springline.loading.collapse.search import PositionSearch, Rating
from springline.loading.collapse.task import Collapse
from springline.loading.crossings.passes import Pass
from springline.loading.crossings.quasi_static import Steps
from springline.loading.prepared import PreparedModel
from springline.railway.traffic.trains import AxleSet
from springline.solver.arrays.state import State
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint
from springline.study.tasks import Task

TRIAL_SHARE = 0.91  # each trial's share of the last, until one crosses: a moving load seldom loses more than a tenth


@dataclass(frozen=True)
class CrawlOutcome:
    fell_at: float | None  # x [m] of the train's head; None if it crossed
    found: Collapse


@dataclass
class Progress:
    last_standing: State
    current: Pass


@dataclass(frozen=True)
class Crawl(Task[PreparedModel, CrawlOutcome]):
    """One crossing in steps, from the self-weight state."""

    gives = CrawlOutcome

    train: AxleSet
    heading: int

    def expected_steps(self, prepared: PreparedModel) -> float:
        return 2 * Steps(prepared, self.train, self.heading).expected_steps()  # near collapse, each takes longer

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[CrawlOutcome]:
        passage = Steps(prepared, self.train, self.heading)
        if progress := checkpoint.resume(Progress):
            state = prepared.restore(progress.last_standing)
        else:
            state = prepared.start()
            progress = Progress(prepared.self_weight.state, (yield from passage.begin(state)))
        made = progress.current

        def keep() -> None:
            if made.status == "crossed":
                progress.last_standing = state.copy()
                checkpoint.offer(progress)

        yield from passage.run(state, made, keep)
        if made.status == "crossed":
            return CrawlOutcome(None, Collapse(run_checks=made.run_checks))
        found = explicit.failure(prepared, prepared.restore(progress.last_standing), state)
        return CrawlOutcome(passage.head_after(made.travelled), replace(found, run_checks=made.run_checks))


def moving_load(search: PositionSearch, standing: Rating) -> Rating:
    """Return the rating of a train that crosses in its worst `standing` pattern.

    A load that cannot stand somewhere cannot cross either. The train crosses the mesh on which that pattern was rated,
    and shares that mesh's error.
    """
    if standing.collapse_load is None:
        return standing
    train, refinement = standing.tried.train, standing.refinement
    study = refinement.last.study if refinement else search.study
    pattern = replace(standing.placement.travelling(), rail=None)  # strength keeps the code's ¼, ½, ¼
    crawls = {
        standing.collapse_load: CrawlOutcome(standing.tried.head, replace(standing.found, curve=Collapse().curve))
    }

    def attempt(loads: list[float]) -> Bracket:
        tasks = [Crawl(pattern.times(load / train.load), search.deck.heading) for load in loads]
        label = f"Stepping across with {' and '.join(f'{load / 1e3:g}' for load in loads)} kN/m"
        crawls.update(zip(loads, study.run(label, tasks, "Moving load"), strict=True))
        failed = min(load for load, crawled in crawls.items() if crawled.fell_at is not None)
        return Bracket(max((load for load in crawls if load < failed), default=0.0), failed)

    highest = standing.found.last_equilibrium_load or standing.collapse_load
    bracket = attempt([rounded(TRIAL_SHARE * highest), highest])
    while not bracket.closed:
        bracket = attempt(_next_loads(bracket))
    unconverged = [load for load, crawled in crawls.items() if crawled.found.run_checks.unconverged]
    crossed = max((load for load in crawls if load < min([bracket.failed, *unconverged])), default=0.0)
    fall = crawls[bracket.failed]
    assert fall.fell_at is not None
    found = replace(fall.found, load=bracket.failed, last_equilibrium_load=crossed, crossed_load=crossed)
    rating = search.rating(search.deck.moved(standing.placement, fall.fell_at), found)
    return with_refinement(rating, refinement) if refinement else rating


def _next_loads(bracket: Bracket) -> list[float]:
    """Return the next two trial loads [N/m], or only one if that will close the bracket."""
    if not bracket.carried:
        return [rounded(TRIAL_SHARE**2 * bracket.failed), rounded(TRIAL_SHARE * bracket.failed)]
    return [bracket.middle] if Bracket(bracket.carried, bracket.middle).closed else bracket.trials(2)
