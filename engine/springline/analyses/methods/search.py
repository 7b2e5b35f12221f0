"""Finding where, and in what pattern, a train is worst for a bridge."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import compress

import numpy as np

from springline.analyses.methods import explicit
from springline.analyses.methods.bracket import Bracket, rounded
from springline.analyses.methods.catalogue import METHODS
from springline.analyses.standing import stands
from springline.analyses.store import Record
from springline.analyses.study import Study, Task
from springline.errors import InputError
from springline.railway.governing import governing, load_to_assess_with, weakness
from springline.railway.placing import STATIONS, Placement, StandingLoad
from springline.scenario.trains import Convoy

# A collapse load falls by at most about this share of itself over a span's length, near its least. It says which
# positions may have a weaker one beside them.
STEEPEST = 8.0
WIDE_HALVINGS = 3  # until the step is below a voussoir's length, each of which can have a dip of its own
AT_ONCE = 2  # placements whose explicit loads are bracketed together
ROUGHLY = 1.03  # the ratio of loads within which it does not matter which of several placements is bracketed first
STILL = 0.01  # of a mechanism's largest fall: load on a place that falls less does not drive it
GROWTH = 4  # of a trial load, until something falls


@dataclass(frozen=True)
class Rating:
    """One placement's collapse load by one method."""

    tried: Placement
    record: Record
    assessment_load: float | None

    @property
    def collapse_load(self) -> float | None:
        return self.record["collapse_load"]

    @property
    def nominal_load(self) -> float:
        return self.tried.train.load

    @property
    def placement(self) -> Placement:
        """As it was tried, less what the limit method found to relieve."""
        if "axles" not in self.record:
            return self.tried
        axles = tuple(self.tried.axles[k] for k in self.record["axles"])
        return replace(self.tried, axles=axles, lengths=tuple(map(tuple, self.record["lengths"])))


class Search:
    """By one method. Trains that put the same axles in the same places share the work."""

    def __init__(self, study: Study, method: str) -> None:
        self.study, self.name, self.method = study, method, METHODS[method]
        self.bench, self.deck = study.bench, study.bench.deck
        self.guide = None if method == "limit" else Search(study, "limit")  # suggests places and patterns
        self.records: dict[tuple[StandingLoad, bool], Record] = {}
        self.stood: dict[StandingLoad, float] = {}  # the largest load [N/m] with which each is known to stand

    def at(self, train: Convoy, positions: Sequence[float]) -> list[Rating]:
        """The worst pattern at each position."""
        placements = [self.deck.place(train, position * self.deck.span) for position in positions]
        if not (train.spread and self.guide):
            return self.rate(placements)
        return [self._without_relief(governing(self._weakest_of(self._patterns([one])))) for one in placements]

    def everywhere(self, train: Convoy, each: bool = True) -> list[Rating]:
        """The weakest placement, and others from the first round: for `each` one, unless the method is too slow."""
        stations, suggested = self.deck.placements(train), self._suggestion(train)
        if self.method.screens and (train.name or not each):
            first = self._weakest_of(self._patterns(stations), suggested)
        else:
            first = self.rate(self._patterns(stations))
        found = first + self._weakest_of(suggested, known=first)
        for halving in range(1, self.method.halvings + 1):
            distance = self.deck.step / 2**halving
            beside = [p for rating in self._promising(found, halving) for p in self.deck.beside(rating.tried, distance)]
            found += self._weakest_of(self._patterns(beside), known=found)
        weakest = self._without_relief(governing(found))
        by_head: dict[float, Rating] = {}
        for rating in sorted([weakest, *first], key=weakness):
            by_head.setdefault(rating.tried.head, rating)
        return [by_head[head] for head in sorted(by_head)]

    def rate(self, placements: Sequence[Placement]) -> list[Rating]:
        keys = [(placement.load, placement.is_load_model) for placement in placements]
        new = [key for key in dict.fromkeys(keys) if key not in self.records and key[0].patches]
        questions = [{"load": asdict(load), "load_model": load_model} for load, load_model in new]
        tasks = [Task(self.method.work, question, explicit.EXPECTED_CYCLES) for question in questions]
        self.records.update(zip(new, self.study.run(f"Capacity, {self.name}", tasks), strict=True))
        heaviest, ratings = explicit.heaviest_load(self.bench), []
        for placement, key in zip(placements, keys, strict=True):
            record = self.records.get(key, {"collapse_load": None})
            load = load_to_assess_with(record["collapse_load"], record.get("last_equilibrium_load"), heaviest)
            ratings.append(Rating(placement, record, load))
        return ratings

    def _promising(self, found: list[Rating], halving: int) -> list[Rating]:
        """Those beside which a weaker one may lie: the weakest few, and the weakest few of separate dips."""
        failing = sorted((rating for rating in found if rating.assessment_load), key=weakness)
        if not failing:
            return []
        margin = 1 + STEEPEST / STATIONS / 2 ** (halving - 1)
        close = [rating for rating in failing if weakness(rating)[0] <= margin * weakness(failing[0])[0]]
        heads = np.array([rating.tried.head for rating in close])
        reach = 1.01 * self.deck.step / 2 ** (halving - 1)
        dips = [rating for k, rating in enumerate(close) if not np.any(np.abs(heads[:k] - heads[k]) < reach)]
        breadth = self.method.breadth
        return close[: breadth if halving <= WIDE_HALVINGS else 1] + dips[: breadth + 1]

    def _guided(self, placements: Sequence[Placement]) -> list[Placement]:
        """Each with the pattern that is worst for rigid blocks, where they fail."""
        try:
            ratings = self.guide.rate(placements) if self.guide else []
        except InputError:  # as rigid blocks it does not stand, though with its props or its bond it may
            return []
        return [rating.placement for rating in ratings if rating.collapse_load is not None]

    def _suggestion(self, train: Convoy) -> list[Placement]:
        """The placement that is worst for rigid blocks, if there is one."""
        try:
            ratings = self.guide.everywhere(train) if self.guide else []
        except InputError:
            return []
        failing = [rating for rating in ratings if rating.collapse_load is not None]
        return [governing(failing).placement] if failing else []

    def _patterns(self, placements: Sequence[Placement]) -> list[Placement]:
        """Of a load model, the patterns worth trying at each place. The limit method finds its own."""
        if not (self.guide and placements and placements[0].is_load_model):
            return list(placements)
        axles_alone = [replace(placement, lengths=()) for placement in placements]
        return list(dict.fromkeys([*self._guided(placements), *axles_alone, *placements]))

    def _without_relief(self, rating: Rating) -> Rating:
        """Load a load model just where this method's own mechanism goes down, for as long as that is worse."""
        surface = self.bench.model.surface
        xs = self.bench.model.points[surface, 0]
        while self.guide and rating.tried.is_load_model and "mechanism" in rating.record:
            down = -rating.record["mechanism"][surface, 1]
            sinking = down - STILL * down.max()
            pattern = self.deck.without_relief(rating.tried, xs, sinking)
            weaker = governing([rating, *self._weakest_of([pattern], known=[rating])])
            if weaker is rating:
                break
            rating = weaker
        return rating

    def _weakest_of(
        self, placements: Sequence[Placement], first: Sequence[Placement] = (), known: Sequence[Rating] = ()
    ) -> list[Rating]:
        """New ratings, among which is the weakest placement unless a `known` one is as weak."""
        waiting = self.deck.distinct([*first, *placements], [rating.tried for rating in known])
        if not self.method.screens or not (waiting or known):
            return self.rate(waiting or ([] if known else placements[:1]))
        # Standing a placement once, at the least load so far, costs a small part of bracketing its own load.
        found = [] if known else self.rate(first or self._first_to_fall(waiting, math.inf))
        while True:
            least = governing([*known, *found]).assessment_load
            load = explicit.heaviest_load(self.bench) if least is None else least
            waiting = self._falling(self.deck.distinct(waiting, [rating.tried for rating in found]), load)
            if not waiting:
                return found
            found += self.rate(self._first_to_fall(waiting, load))

    def _falling(self, placements: list[Placement], load: float) -> list[Placement]:
        """Those that are not in equilibrium under a load."""
        doubtful = [placement for placement in placements if self.stood.get(placement.load, 0.0) < load]
        label = f"Standing {load / 1e3:.4g} kN/m"
        standing = stands(self.study, label, [(placement.load, load) for placement in doubtful])
        self.stood.update((placement.load, load) for placement in compress(doubtful, standing))
        return [placement for placement, stood in zip(doubtful, standing, strict=True) if not stood]

    def _first_to_fall(self, placements: list[Placement], fall_at: float) -> list[Placement]:
        """A few that fall about as soon as any of these, which all fall under `fall_at`."""
        bracket, heaviest = Bracket(0.0, fall_at), explicit.heaviest_load(self.bench)
        while len(placements) > AT_ONCE and bracket.failed > ROUGHLY * bracket.carried and bracket.carried < heaviest:
            if bracket.failed == math.inf:
                load = rounded(min(GROWTH * (bracket.carried or explicit.first_load(self.bench)), heaviest))
            elif bracket.closed:
                break
            else:
                load = rounded(max(bracket.trials()[0], 0.85 * bracket.failed * (not bracket.carried)))
            fallen = self._falling(placements, load)
            bracket = Bracket(bracket.carried, load) if fallen else Bracket(load, bracket.failed)
            placements = fallen or placements
        return placements[:AT_ONCE]

    def travelling_patterns(self, train: Convoy) -> list[Placement]:
        """The patterns in which a train is taken across: a real one whole; a load model in its worst ways too."""
        whole = self.deck.place(train, self.deck.span / 2)
        if not train.spread:
            return [whole]
        axles_alone = replace(whole, axles=tuple(range(len(train.axles)))[:: -self.deck.heading], lengths=())
        endless = tuple(sorted(part.ends(whole.head, self.deck.heading) for part in train.spread))
        return [*self._suggestion(train), axles_alone, replace(axles_alone, lengths=endless)]
