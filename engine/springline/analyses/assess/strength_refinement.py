"""Mesh refinement in an assessment: of the governing capacity, and any that could govern or change its verdict."""

import math

from springline.analyses.assess.strength import CLOSE_TO_ITS_LIMIT, Capacity
from springline.loading.collapse.candidates import Candidates, lowest_load
from springline.loading.collapse.refinement import Refinement
from springline.loading.collapse.sinking import sinking_of, where_a_train_may_sink
from springline.railway import verdict
from springline.railway.governing import governing


def refine(capacities: list[Capacity]) -> None:
    """Refine the capacities that can matter, beginning with the highest utilisation."""
    while capacity := _next_to_refine(capacities):
        _refine(capacity)


def _next_to_refine(capacities: list[Capacity]) -> Capacity | None:
    """Return the next capacity to refine, if any. It also sets `lowest` on each that is still unrefined."""
    done = [refinement for capacity in capacities for refinement in capacity.refinements]
    waiting = [capacity for capacity in capacities if capacity.rating and not (capacity.doubt or capacity.refinements)]
    for capacity in waiting:
        capacity.lowest = _lowest_load(capacity, done)

    def severity(capacity: Capacity) -> tuple[int, bool, float]:
        return verdict.severity(capacity.criterion)

    worst = max(capacities, key=severity)
    if any(capacity is worst for capacity in waiting):
        return worst

    def highest_utilisation(capacity: Capacity) -> float:
        return capacity.demand / capacity.lowest if capacity.lowest else math.inf

    candidates = [
        capacity
        for capacity in waiting
        if capacity.criterion.verdict == "undecided" or highest_utilisation(capacity) > severity(worst)[-1]
    ]
    return max(candidates, key=highest_utilisation, default=None)


def _lowest_load(capacity: Capacity, done: list[Refinement]) -> float:
    """Return the load [N/m] to which refinement could lower a capacity, as masonry fails or an axle sinks into fill."""
    prepared = capacity.study.subject
    failing = [lowest_load(prepared, rating, done) for rating in capacity.explicit]
    sinking = [sinking_of(prepared, one.load).least_load for one in where_a_train_may_sink(prepared, capacity.train)]
    return min(capacity.carried, *failing, *sinking, math.inf)


def _refine(capacity: Capacity) -> None:
    search, train, rating, demand = capacity.search, capacity.train, capacity.rating, capacity.demand
    assert rating
    ratings = capacity.explicit or search.rate([rating.placement])
    if capacity.explicit and CLOSE_TO_ITS_LIMIT * capacity.carried < demand <= capacity.carried:
        ratings = ratings + search.close_behind(governing(ratings))
    candidates = Candidates(search, known=capacity.limit_load / train.load, demand=demand / train.load)
    capacity.explicit = candidates.refine(ratings, where_a_train_may_sink(search.prepared, train), searched=True)
