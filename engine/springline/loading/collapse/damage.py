"""The damage law of Frémond and Nedjar in a continuous ring. Stress is ζ times the elastic stress, and

    dζ/dt − κ Δζ = λ1 (1 − ζ)/ζ − ½ λ2 ε⁺:ε⁺ + λ3,    projected onto [ζ*, 1].

ζ is linear in each triangle. Each step solves the statics, takes the source explicitly and the diffusion implicitly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.linalg import splu

from springline.bridge.arch import rings_of
from springline.bridge.mechanism import Hinge, Mechanism
from springline.bridge.permanent import with_permanent_loads
from springline.bridge.profiles import profile_of
from springline.loading.collapse import statics
from springline.loading.collapse.task import Collapse, FindCollapse, heaviest_load
from springline.loading.frames import plain_frame
from springline.loading.prepared import PreparedModel
from springline.model.elasticity import (
    elastic_stress,
    freedoms,
    shape_gradients,
    strain_matrices,
    strain_rows,
    zone_moduli,
)
from springline.model.geometry import Array, cross, dot, length, sum_by, triangle_areas, unit
from springline.model.meshing import BlockMesh
from springline.model.model import Block, Model
from springline.railway.traffic.placing import StandingLoad
from springline.scenario.schema import Damage
from springline.scenario.units import GRAVITY
from springline.study.store import Checkpoint

MOST_STEPS = 20_000
FRAMES = 25
HINGE_DAMAGE = 0.5  # ζ: a face that has lost half of its stiffness marks a hinge


@dataclass(frozen=True, eq=False)
class DamageField:
    """The evolution of the damage variable ζ at the nodes of any mesh of triangles."""

    law: Damage
    zones: Array  # (zones, 3) the nodes of each triangle
    area: Array  # (zones,) [m²]
    share: Array  # (nodes,) [m²] a third of the area of the zones round each node
    diffuse: Callable[[Array], Array]  # gives ζ after an implicit step of diffusion, from `share` times ζ before it
    strains: list[sparse.csr_array]  # each (zones, 2 nodes) [1/m]: the volumetric strain, the stretch and the shear

    @classmethod
    def of(cls, points: Array, zones: Array, law: Damage) -> Self:
        area = triangle_areas(points, zones)
        share = sum_by(zones.ravel(), area.repeat(3) / 3, len(points))
        gradient = shape_gradients(points, zones)
        entries = (np.einsum("zia,zja->zij", gradient, gradient) * area[:, None, None]).ravel()
        laplacian = sparse.csc_array((entries, (zones.repeat(3, axis=1).ravel(), np.tile(zones, 3).ravel())))
        diffuse = splu((sparse.diags_array(share) + law.step * law.diffusion * laplacian).tocsc()).solve
        return cls(law, zones, area, share, diffuse, strain_matrices(points, zones))

    def after_a_step(self, zeta: Array, displacement: Array) -> Array:
        law, (volume, stretch, shear) = self.law, (operator @ displacement.ravel() for operator in self.strains)
        radius = np.hypot(stretch, shear)
        tensile = (np.maximum(volume + radius, 0) ** 2 + np.maximum(volume - radius, 0) ** 2) / 4  # ε⁺:ε⁺
        at_nodes = sum_by(self.zones.ravel(), (tensile * self.area).repeat(3) / 3, len(zeta)) / self.share
        source = law.recovery * (1 - zeta) / zeta - law.growth / 2 * at_nodes + law.threshold
        # Diffusion comes first, so that a node which the source holds at a bound ends the step on it.
        return np.clip(self.diffuse(self.share * zeta) + law.step * source, law.floor, 1)


@lru_cache(maxsize=1)
def ring_model(prepared: PreparedModel) -> Model:
    """Return the ring as one block, numbered through its depth first, with two triangles in each cell."""
    scenario, (span,), law = prepared.scenario, prepared.scenario.spans, prepared.scenario.damage
    (ring,) = rings_of(span.model_copy(update={"voussoirs": law.along}), profile_of(scenario, span), np.zeros(2))
    inner, outer = ring.intrados[:: ring.facets, None], ring.extrados[:: ring.facets, None]
    points = (inner + np.linspace(0, 1, law.through + 1)[:, None] * (outer - inner)).reshape(-1, 2)
    node = np.arange(len(points)).reshape(law.along + 1, -1)
    cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=2)
    other_way = np.add.outer(np.arange(law.along), np.arange(law.through)) % 2 == 1  # so that no direction is favoured
    cells = np.where(other_way[:, :, None], np.roll(cells, 1, axis=2), cells).reshape(-1, 4)
    rim = np.concatenate([node[:-1, 0], node[-1, :-1], node[:0:-1, -1], node[0, :0:-1]])
    block = Block("ring", "voussoir", span.material, BlockMesh(points, cells, rim, np.arange(len(rim))))
    model = Model.of([block], scenario.materials, {}, scenario.plane)
    return with_permanent_loads(scenario, model.with_surface(node[:, -1]))


@dataclass(frozen=True)
class BuiltInRing:
    """The static problem of a ring built in at both ends. Its stiffness is banded, and linear in each zone's ζ."""

    free: slice  # the degrees of freedom that are not at either end
    size: int  # their number
    bands: int
    assembly: sparse.csr_array  # gives the banded stiffness from each zone's ζ

    @classmethod
    def of(cls, model: Model, per_section: int) -> "BuiltInRing":
        lam, shear = zone_moduli(model) * model.zone_area
        rows = strain_rows(model.points, model.zones)
        entries = np.einsum("zki,zk,zkj->zij", rows, np.column_stack([lam + shear, shear, shear]), rows)
        free = slice(2 * per_section, model.points.size - 2 * per_section)
        size = free.stop - free.start
        unknown = freedoms(model.zones) - free.start
        i, j, zone = np.broadcast_arrays(unknown[:, :, None], unknown[:, None, :], np.arange(len(rows))[:, None, None])
        kept = (j >= 0) & (i >= j) & (i < size)
        bands = int((i - j)[kept].max()) + 1
        assembly = sparse.csr_array((entries[kept], ((j * bands + i - j)[kept], zone[kept])), (size * bands, len(rows)))
        return cls(free, size, bands, assembly)

    def solve(self, zone_zeta: Array, forces: Array) -> Array:
        moved = np.zeros(forces.size)
        banded = (self.assembly @ zone_zeta).reshape(self.size, self.bands).T
        moved[self.free] = solveh_banded(banded, forces.ravel()[self.free], lower=True, check_finite=False)
        return moved.reshape(-1, 2)


@dataclass(frozen=True)
class GrowDamage(FindCollapse):
    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Collapse:
        return _loaded_to_failure(prepared, self.load)


def _loaded_to_failure(prepared: PreparedModel, standing: StandingLoad) -> Collapse:
    """Raise the load at a steady rate until ζ is at its floor across a whole cross-section."""
    scenario, law, model = prepared.scenario, prepared.scenario.damage, ring_model(prepared)
    if law.rate is None:
        raise scenario.error(
            ("damage", "rate"), 'is missing. Give the load added each second, as in "500 kN/m", and calibrate it.'
        )
    field, ring = DamageField.of(model.points, model.zones, law), BuiltInRing.of(model, law.through + 1)
    weight = np.outer(model.node_mass, [0, -GRAVITY])
    pattern = statics.surface_forces(scenario, model, standing)
    sections = model.points.reshape(law.along + 1, -1, 2)
    outward = unit(sections[:, -1] - sections[:, 0])
    zeta, start = np.ones(len(model.points)), ring.solve(np.ones(len(model.zones)), weight)
    curve, states, every, collapsed = [], [], 1, False
    for step in range(MOST_STEPS + 1):
        load = law.rate * law.step * step
        moved = ring.solve(zeta[model.zones].mean(axis=1), weight + load * pattern)
        curve.append([np.abs(dot((moved - start).reshape(sections.shape).mean(axis=1), outward)).max(), load])
        broken = zeta.reshape(law.along + 1, -1) <= law.floor
        collapsed = bool(broken.all(axis=1).any())
        if step % every == 0 or collapsed:
            states.append((step, zeta, moved))
        if collapsed or load > heaviest_load(prepared):
            break
        if len(states) > 2 * FRAMES:
            states, every = states[::2], 2 * every
        zeta = field.after_a_step(zeta, moved)
    else:
        raise scenario.error(
            ("damage", "rate"), f"brings no collapse in {MOST_STEPS:,} steps. Raise it, or damage.step."
        )
    frames = [
        plain_frame(
            model,
            step * law.step,
            moved,
            stress=elastic_stress(model, moved) * zeta[model.zones].mean(axis=1)[:, None],
            surface_load=-pattern[model.surface, 1] * law.rate * law.step * step,
            damage=zeta,
        )
        for step, zeta, moved in states
    ]
    if not collapsed:
        return Collapse(curve=np.array(curve), frames=frames)
    hinges = _hinges(prepared, sections, moved.reshape(sections.shape), zeta.reshape(sections.shape[:2]))
    mechanism = Mechanism("hinges", f"with {len(hinges)} hinges", hinges)
    return Collapse(load, curve=np.array(curve), frames=frames, mechanism=mechanism)


def _hinges(prepared: PreparedModel, sections: Array, moved: Array, zeta: Array) -> list[Hinge]:
    """Return a hinge for each stretch that bends one way, if its tension face is badly damaged.

    The hinge pivots on the other face.
    """
    across = sections[:, -1] - sections[:, 0]
    rotation = cross(across, moved[:, -1] - moved[:, 0]) / dot(across, across)
    # Bending is taken over the ring's own depth, so that the shear beside a crack does not count.
    reach = max(1, round(length(across).mean() / length(np.diff(sections[:, 0], axis=0)).mean()))
    padded = np.pad(rotation, reach)
    bending = padded[2 * reach :] - padded[: -2 * reach]
    joints, found = np.array([joint.intrados for joint in prepared.bridge.joints]), []
    for stretch in np.split(np.arange(len(bending)), np.flatnonzero(np.diff(bending > 0)) + 1):
        side, pivot, stretched = ("extrados", -1, 0) if bending[stretch[0]] > 0 else ("intrados", 0, -1)
        if len(stretch) >= reach and zeta[stretch, stretched].min() <= HINGE_DAMAGE:
            section = stretch[zeta[stretch].mean(axis=1).argmin()]
            point, joint = sections[section, pivot], int(length(joints - sections[section, 0]).argmin())
            turn = abs(bending[stretch].sum())
            found.append(Hinge(joint, point[0] / prepared.bridge.span, side, point, turn))
    largest = max((hinge.rotation for hinge in found), default=1.0)
    return [replace(hinge, rotation=hinge.rotation / largest) for hinge in found]
