"""The four methods: how each is run, what it cannot take, and what it leaves out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from springline.bridge.build import Structure
from springline.loading.collapse import damage, explicit, unilateral
from springline.loading.collapse.limit_analysis import limit
from springline.loading.collapse.task import FindCollapse
from springline.loading.prepared import PreparedModel
from springline.model.model import Model
from springline.railway import crushing
from springline.scenario.schema import Scenario


@dataclass(frozen=True)
class Method:
    task: type[FindCollapse]
    clock: str  # what its frames count
    halvings: int  # of the step between positions, around the weakest
    breadth: int = 1  # how many of the weakest positions are refined
    screens: bool = False  # whether a placement is first stood once, and rated only if it falls
    refines: bool = False  # whether its load depends on the mesh, and is found again on finer ones
    obstacle: Callable[[Structure], str | None] = lambda structure: None  # completes "cannot handle ..."
    omissions: Callable[[Structure], Iterator[str]] = lambda structure: iter(())  # each completes "The method ..."
    assumptions: Callable[[Scenario], list[str]] = lambda scenario: []
    # Gives the model of its frames, if they are not on the structure's mesh.
    own_model: Callable[[PreparedModel], Model | None] = lambda prepared: None


def _ring_is_plastic(structure: Structure) -> bool:
    model = structure.model
    return any(model.materials[b.material].friction is not None for b in model.blocks if b.role in ("voussoir", "pier"))


def _beyond_a_bare_ring(structure: Structure) -> str | None:
    scenario = structure.scenario
    found = {
        "fill": scenario.fill,
        "backing": scenario.backing,
        "several spans": scenario.piers,
        "separated rings": any(span.separated for span in scenario.spans),
        "listed or drawn blocks": scenario.blocks or scenario.drawing,
        "[[supports]]": scenario.supports,
        "lost mortar": any(defect.joints for defect in scenario.defects),
        "a moved support": any(defect.support for defect in scenario.defects),
        "a Mohr-Coulomb ring": _ring_is_plastic(structure),
    }
    return " or ".join(name for name, present in found.items() if present) or None


def _damage_obstacle(structure: Structure) -> str | None:
    return _beyond_a_bare_ring(structure) or ("weaker blocks" if structure.scenario.defects else None)


def _rigid_supports(structure: Structure) -> Iterator[str]:
    if structure.scenario.foundation:
        yield "takes the foundations as rigid. The explicit method lets them move."


def _dry_joints(structure: Structure) -> Iterator[str]:
    yield from _rigid_supports(structure)
    laws = [law for name, law in structure.model.joints.items() if name.usual != "fill"]
    if any(law.is_mortared or law.residual_friction is not None for law in laws):
        yield "gives joints no tension or cohesion, and their residual friction. The explicit method has both."
    yield from _no_plate(structure)


def _no_plate(structure: Structure) -> Iterator[str]:
    if structure.has_plate:
        yield "spreads the plate's load evenly over its length. The explicit method has a rigid plate."


def _no_crushing(structure: Structure) -> Iterator[str]:
    if crushing.strengths(structure.scenario):
        yield "does not model crushing. The explicit and limit methods do."


def _limit_omissions(structure: Structure) -> Iterator[str]:
    yield from _dry_joints(structure)
    if _ring_is_plastic(structure) or any(defect.blocks for defect in structure.scenario.defects):
        yield "has rigid blocks, and takes only a weaker material's density. The explicit method takes all of it."


def _limit_obstacle(structure: Structure) -> str | None:
    if structure.scenario.supports:
        return "[[supports]]"
    return "a moved support" if any(defect.support for defect in structure.scenario.defects) else None


def _unilateral_omissions(structure: Structure) -> Iterator[str]:
    yield from _dry_joints(structure)
    yield from _no_crushing(structure)


def _damage_omissions(structure: Structure) -> Iterator[str]:
    yield from _rigid_supports(structure)
    yield from _no_crushing(structure)
    yield from _no_plate(structure)
    yield "has a continuous ring that cannot slide, and its result depends on damage.rate, which must be calibrated."


def _limit_assumptions(scenario: Scenario) -> list[str]:
    limit_, notes = scenario.limit, ["Limit method: rigid blocks, no tension, and friction with associated flow."]
    if scenario.fill or "fill" in scenario.roles:
        notes.append(
            f"Limit method: the fill is its weight, spreads loads {limit_.spread:g} across "
            "for 1 down, and resists with up "
            f"to {np.round(limit_.passive, 3):g} of its passive pressure. It does not fail itself."
        )
    return notes


METHODS = {
    "explicit": Method(
        explicit.Explicit,
        "state (0 the last that stood, 1 falling)",
        halvings=3,
        screens=True,
        refines=True,
        assumptions=lambda scenario: ["Explicit method: collapse is a movement of a quarter of the ring's thickness."],
    ),
    "limit": Method(
        limit.Limit,
        "state (0 at rest, 1 the mechanism)",
        halvings=8,
        breadth=3,
        obstacle=_limit_obstacle,
        omissions=_limit_omissions,
        assumptions=_limit_assumptions,
    ),
    "unilateral": Method(
        unilateral.Unilateral,
        "load step",
        halvings=2,
        obstacle=_beyond_a_bare_ring,
        omissions=_unilateral_omissions,
        assumptions=lambda scenario: [
            "Unilateral method: elastic voussoirs, exact contact with friction, and small displacements."
        ],
    ),
    "damage": Method(
        damage.GrowDamage,
        "time (s)",
        halvings=2,
        obstacle=_damage_obstacle,
        omissions=_damage_omissions,
        own_model=damage.ring_model,
    ),
}
