"""From a scenario to its Model."""

from dataclasses import dataclass, replace

import numpy as np

from springline.model.bridge import Bridge, BridgePlan
from springline.model.elasticity import stiffest_mode
from springline.model.geometry import Array, sum_by
from springline.model.model import Model
from springline.model.polygons import PolygonPlan, check_apart
from springline.model.supports import absorbing, holding
from springline.scenario.consistency import scenario_warnings
from springline.scenario.schema import MOST_ZONES, Scenario
from springline.scenario.source import KeyPath

SLIVER = 8  # a listed block is a sliver if its shape shortens its time step this many times


@dataclass(frozen=True)
class Structure:
    scenario: Scenario
    model: Model
    bridge: Bridge | None
    warnings: list[str]

    def block(self, name: str, path: KeyPath) -> int:
        """The place of the block that the key at `path` names."""
        if name.casefold() not in self.model.block_index:
            names = [block.name for block in self.model.blocks]
            some = ", ".join(names if len(names) <= 12 else [*names[:4], "...", *names[-6:]])
            raise self.scenario.error(path, f"is not a block. Use one of: {some}.")
        return self.model.block_index[name.casefold()]

    def edges(self, block: int, line: list[tuple[float, float]], path: KeyPath) -> Array:
        """The rim edges of a block along the line at `path`."""
        edges = self.model.edges_along(block, np.array(line))
        if not len(edges):
            name = self.model.blocks[block].name
            raise self.scenario.error(path, f'covers no edge of block "{name}". Run it from corner to corner.')
        return edges


def build(scenario: Scenario) -> Structure:
    bridge = BridgePlan(scenario) if scenario.spans else None
    polygons = PolygonPlan(scenario)
    zones = polygons.zone_estimate() + (bridge.zone_estimate() if bridge else 0)
    if zones > MOST_ZONES:
        raise scenario.error(("mesh",), f"would have about {zones:,.0f} zones. The limit is {MOST_ZONES:,}: coarsen it.")
    blocks = (bridge.blocks() if bridge else []) + polygons.blocks()
    if all(block.fixed for block in blocks):
        raise scenario.error(("blocks",), "are all fixed, so nothing can move. Free at least one.")
    if scenario.blocks:
        check_apart(scenario, blocks)
    joints = {name: joint for name, joint in scenario.joints if joint}
    model = Model.of(blocks, scenario.materials, joints, scenario.plane)
    structure = Structure(scenario, bridge.bounded(model) if bridge else model, bridge.bridge() if bridge else None, [])
    return replace(structure, model=_supported(structure), warnings=scenario_warnings(scenario) + _slivers(model))


def _supported(structure: Structure) -> Model:
    model = structure.model
    boundaries, rim = model.boundaries, model.rim
    for index, support in enumerate(structure.scenario.supports):
        block = structure.block(support.block, ("supports", index, "block"))
        if support.at is not None:
            node = model.nearest(rim.start[rim.block == block], support.at)
            boundaries = holding(boundaries, np.array([node]), support.hold)
            continue
        edges = structure.edges(block, support.along or [], ("supports", index, "along"))
        if not support.viscous:
            boundaries = holding(boundaries, np.union1d(rim.start[edges], rim.end[edges]), support.hold)
            continue
        vector = np.abs(model.points[rim.end[edges]] - model.points[rim.start[edges]])
        if np.any(vector.min(axis=1) > 1e-3 * vector.max(axis=1)):
            raise structure.scenario.error(("supports", index, "along"), "slopes. A viscous side is level or upright.")
        boundaries = absorbing(model, boundaries, edges, support.hold)
    return replace(model, boundaries=boundaries)


def _slivers(model: Model) -> list[str]:
    """Name the listed blocks whose own stable step is far below what is usual for the model, or for their size."""
    listed = np.array([block.role == "block" and not block.fixed for block in model.blocks])
    if not listed.any():
        return []
    stiffness = sum_by(model.zones.ravel(), np.repeat(stiffest_mode(model), 3), len(model.points))
    node_step = 2 * np.sqrt(model.node_mass / stiffness)
    shortest = np.minimum.reduceat(node_step, model.first_node[:-1])
    free = ~model.fixed[model.node_block]
    usual = np.exp(np.average(np.log(node_step[free]), weights=model.node_mass[free]))
    slivers = sorted(np.flatnonzero(listed & (shortest * SLIVER < usual)), key=lambda block: shortest[block])
    return [
        f'block "{model.blocks[block].name}" is a sliver or has a very short side: it cuts the time step to '
        f"{shortest[block] * 1e6:.2g} µs, {usual / shortest[block]:.0f} times less than the rest needs. "
        "Merge it with a neighbour, or drop the short side."
        for block in slivers[:10]
    ]
