"""An explicit collapse load, found again on finer meshes until it settles."""

from dataclasses import dataclass, replace

import numpy as np

from springline.bridge.build import Structure, build
from springline.bridge.modulus import given_name
from springline.errors import InputError, SolverError
from springline.loading.collapse.explicit import Explicit
from springline.loading.collapse.sinking import sinking_of
from springline.loading.collapse.task import Collapse, heaviest_load
from springline.loading.prepared import PreparedModel
from springline.loading.self_weight import put_weight_on
from springline.model.geometry import length
from springline.model.remeshing import FinerMesh, finer_mesh, yielding_zones
from springline.railway import bearing, convergence
from springline.railway.collapse import PUNCHED
from springline.railway.traffic.placing import StandingLoad
from springline.scenario.factored import with_materials
from springline.scenario.schema import Scenario
from springline.study.study import Study

# Guesses that only say where a round begins its search.
FIRST_ROUND_KEEPS = 0.95  # of the load on the first mesh
SECOND_DROP = 0.25  # of the load's drop in the first round
LATER_DROP = 0.5  # of its drop in the round before
DAVIS_KEEPS = 0.85  # of the load under which the fill gave way with the strength that was given


@dataclass(frozen=True)
class Round:
    """The collapse on one mesh."""

    number: int  # 0 for the scenario's own mesh
    study: Study[PreparedModel]
    found: Collapse
    by_davis: bool = False  # whether the ground had Davis's strength

    @property
    def structure(self) -> Structure:
        return self.study.subject.structure

    @property
    def carried(self) -> float:
        """The load [N/m] of the last equilibrium."""
        return self.found.last_equilibrium_load or 0.0

    @property
    def load(self) -> float:
        """The load [N/m] under which the bridge fell, or at which the search gave up."""
        return self.found.load or heaviest_load(self.study.subject)

    @property
    def shears_the_ground(self) -> bool:
        """Whether the ground gave way, or the load punched into it as the ring fell."""
        if self.found.movement is None:
            return False
        moved = length(self.found.movement)
        in_ring = np.isin(self.structure.model.node_block, self.study.subject.bridge.voussoirs)
        return self.found.is_in_the_ground or bool(moved[in_ring].max() < PUNCHED * moved.max())


@dataclass(frozen=True)
class Refinement:
    """A load's rounds, from the scenario's own mesh to the one that gives the answer."""

    rounds: list[Round]
    error: float | None = None  # of the last one's load, as a share of it
    settled: bool = False
    breakdown: str | None = None  # why the next round could not be made

    @property
    def last(self) -> Round:
        return self.rounds[-1]


@dataclass(frozen=True)
class Refiner:
    """The mesh refinement of one standing load's collapse. Loads are those of its train's heaviest axle [N/m]."""

    study: Study[PreparedModel]  # on the scenario's own mesh
    load: StandingLoad
    enough: float | None = None  # well above which the collapse load need be known only roughly
    demand: float | None = None  # which its error should not straddle

    @property
    def scenario(self) -> Scenario:
        return self.study.subject.scenario

    def refined(self, found: Collapse) -> Refinement:
        """Return the refinement of a collapse that was found on the scenario's own mesh.

        It begins with the strength that is given. Where that may not converge, it uses Davis's if that gives less.
        """
        as_given = Refinement([Round(0, self.study, found)])
        while not (self._is_done(as_given) or self._localises(as_given.last)):
            as_given = self._with_next_round(as_given)
        if as_given.breakdown or not self._needs_davis(as_given):
            return as_given
        by_davis = self._with_davis_strength(as_given)
        if by_davis.breakdown:
            return replace(as_given, settled=False, breakdown=by_davis.breakdown)
        if as_given.settled and by_davis.last.load >= convergence.reduced_by_error(as_given.last.load, as_given.error):
            return as_given
        by_davis = self._until_settled(self._with_the_round_before(by_davis))
        if by_davis.breakdown or by_davis.last.load <= as_given.last.load:
            return by_davis
        return self._until_settled(as_given)

    def _until_settled(self, so_far: Refinement) -> Refinement:
        while not self._is_done(so_far):
            so_far = self._with_next_round(so_far)
        return so_far

    def _with_next_round(self, so_far: Refinement) -> Refinement:
        last = so_far.last
        return self._with_round(so_far, self._next_mesh(last), last.by_davis, self._expected(so_far))

    def _is_done(self, so_far: Refinement) -> bool:
        last = so_far.last
        if so_far.breakdown or last.number >= convergence.MOST_ROUNDS:
            return True
        if not (so_far.settled and self.demand and so_far.error):
            return so_far.settled
        return not convergence.leaves_open(self.demand, last.carried, so_far.error, self.scenario.mesh.tolerance)

    def _localises(self, last: Round) -> bool:
        """Return whether the collapse sheared ground that dilates too little.

        The load then falls unevenly from mesh to mesh, so one small change does not show convergence.
        """
        return last.shears_the_ground and bool(self._localising_materials())

    def _localising_materials(self) -> set[str]:
        model = self.study.subject.model
        names = list(model.materials)
        ground = {given_name(names[index]) for index in np.unique(model.zone_material[yielding_zones(model)])}
        return {name for name in ground if bearing.dilates_less(self.scenario.materials[name])}

    def _needs_davis(self, as_given: Refinement) -> bool:
        """Return whether the collapse must be found with Davis's strength too.

        Where the masonry failed, a heavy load may still punch into the fill on a finer mesh.
        """
        last = as_given.last
        may_punch = last.load > bearing.MAY_PUNCH * sinking_of(self.study.subject, self.load).load
        return bool(self._localising_materials()) and (may_punch or last.shears_the_ground or not as_given.settled)

    def _with_davis_strength(self, as_given: Refinement) -> Refinement:
        """Return the refinement with its last round made again with Davis's strength.

        The scenario's own mesh is too coarse to be worth that, so the next mesh is used in its place.
        """
        *earlier, last = as_given.rounds
        expected = last.carried
        if last.shears_the_ground:
            expected = min(DAVIS_KEEPS * expected, sinking_of(self.study.subject, self.load).load or expected)
        if finer := last.structure.finer:
            return self._with_round(Refinement(earlier), finer, True, expected)
        return self._with_round(as_given, self._next_mesh(last), True, expected)

    def _with_the_round_before(self, by_davis: Refinement) -> Refinement:
        """Return the refinement with its last round but one made again with Davis's strength too.

        That shows the error sooner than a finer mesh would.
        """
        *earlier, before, last = by_davis.rounds
        if not (finer := before.structure.finer):
            return by_davis
        again = self._with_round(Refinement(earlier), finer, True, last.carried)
        return by_davis if again.breakdown else self._with_mesh_error([*again.rounds, last])

    def _next_mesh(self, last: Round) -> FinerMesh:
        """Return the next mesh: finest where the last state that stood had yielded, and where the fall added to it."""
        strains = [frame.plastic_strain.astype(float) for frame in last.found.frames]
        strains[1:] = np.abs(np.diff(strains, axis=0))
        sinking = sinking_of(self.study.subject, self.load)
        footprints = sinking.footprints if last.load > sinking.least_load or last.found.is_in_the_ground else []
        thickness = self.study.subject.bridge.thickness
        return finer_mesh(last.structure.model, last.number + 1, thickness, strains, footprints)

    def _expected(self, so_far: Refinement) -> float:
        """Return the load [N/m] that the next round will probably carry."""
        last, loads = so_far.last, _comparable_loads(so_far.rounds)
        if len(loads) < 2:
            return FIRST_ROUND_KEEPS * last.carried
        return last.carried * (loads[-1] / loads[-2]) ** (SECOND_DROP if last.number == 1 else LATER_DROP)

    def _with_round(self, so_far: Refinement, finer: FinerMesh, by_davis: bool, expected: float) -> Refinement:
        within = convergence.bracket_width(self.scenario.mesh.tolerance)
        task = Explicit(self.load.tapered(finer.taper), expected=expected, within=within)
        try:
            study = self._study_on(finer, by_davis)
            put_weight_on(study)
            label = f"Refining, {study.subject.model.zone_count:,} zones"
            (found,) = study.run(label, [task], "Refining")
        except (InputError, SolverError) as error:
            return replace(so_far, settled=False, breakdown=str(error))
        return self._with_mesh_error([*so_far.rounds, Round(finer.round, study, found, by_davis)])

    def _with_mesh_error(self, rounds: list[Round]) -> Refinement:
        last, tolerance = rounds[-1], self.scenario.mesh.tolerance
        mesh_error = convergence.mesh_error(_comparable_loads(rounds), last.number, tolerance)
        settled = convergence.has_settled(last.carried, mesh_error, tolerance, self.enough)
        return Refinement(rounds, mesh_error, settled)

    def _study_on(self, finer: FinerMesh, by_davis: bool) -> Study[PreparedModel]:
        first, scenario = self.study.subject, self.scenario
        if by_davis:
            ground = {
                name: bearing.with_davis_strength(scenario.materials[name]) for name in self._localising_materials()
            }
            scenario = with_materials(scenario, ground, "with Davis's strength")
        return self.study.of(PreparedModel(build(scenario, first.structure.has_plate, finer), first.backend))


def _comparable_loads(rounds: list[Round]) -> list[float]:
    """Return the loads [N/m] of the rounds that had the same strength as the last."""
    return [one.load for one in rounds if one.by_davis == rounds[-1].by_davis]
