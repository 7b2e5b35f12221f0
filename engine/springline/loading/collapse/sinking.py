"""Where a standing load could sink into the fill, and under about what load."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from springline.bridge.permanent import surcharge
from springline.loading.collapse.statics import footprints
from springline.loading.prepared import PreparedModel
from springline.railway import bearing
from springline.railway.traffic.placing import DIGITS, Length, Placement, StandingLoad
from springline.railway.traffic.trains import AxleSet
from springline.scenario.schema import Material

TIE_RATIO = 1.1  # of loads, within which two footprints are taken to sink together
MOST_FOOTPRINTS = 4  # that sink together, under which the fill is refined


@dataclass(frozen=True)
class Sinking:
    """The closed-form bearing capacity of the fill under a standing load.

    It only says where to look: the engine finds the load.
    """

    load: float  # [N/m] of the heaviest axle, at which the first footprint sinks; infinite if none can
    footprints: list[Length]  # that one, and those that are loaded about as heavily

    @property
    def least_load(self) -> float:
        """The load [N/m] below which the fill is taken not to give way."""
        return bearing.LEAST_BEARING_SHARE * self.load


def sinking_of(prepared: PreparedModel, load: StandingLoad) -> Sinking:
    """Return the fill's bearing capacity under a load. Its weakest material counts, however deep that lies."""
    scenario, (left, right) = prepared.scenario, prepared.deck.surface
    shares: dict[Length, float] = defaultdict(float)  # of the heaviest axle; two axles can share a sleeper
    for patch in load.axles:
        for start, end, share, _ in footprints(scenario, patch):
            if left <= (start + end) / 2 <= right:
                shares[round(start, DIGITS), round(end, DIGITS)] += share
    materials, on_surface = _fill_materials(prepared), surcharge(scenario)
    loads = {
        (start, end): (end - start) * bearing.bearing_pressure(material, end - start, on_surface) / share
        for (start, end), share in shares.items()
        for material in sorted(materials, key=lambda one: bearing.bearing_pressure(one, end - start, on_surface))[:1]
    }
    least = min(loads.values(), default=math.inf)
    heaviest = sorted((ends for ends in loads if loads[ends] <= TIE_RATIO * least), key=lambda ends: loads[ends])
    return Sinking(least, heaviest[:MOST_FOOTPRINTS])


def _fill_materials(prepared: PreparedModel) -> list[Material]:
    """Return the materials of the fill that can yield."""
    model = prepared.model
    is_fill = np.array([block.role == "fill" and not block.fixed for block in model.blocks])
    materials = list(model.materials.values())
    used = (materials[index] for index in np.unique(model.zone_material[is_fill[model.zone_block]]))
    return [material for material in used if material.friction is not None]


def likeliest_to_sink(prepared: PreparedModel, placements: list[Placement]) -> Placement:
    """Return the placement that presses hardest on the fill; of equals, that nearest a springing, where it is deep."""
    springings = np.ravel(prepared.bridge.openings)

    def rank(placement: Placement) -> tuple[float, float]:
        found = sinking_of(prepared, placement.load)
        away = min((np.abs(springings - sum(ends) / 2).min() for ends in found.footprints), default=math.inf)
        return float(f"{found.load / placement.train.load:.6g}"), away

    return min(placements, key=rank)


def where_a_train_may_sink(prepared: PreparedModel, train: AxleSet) -> list[Placement]:
    """Return a placement for each axle over the first springing, where there is a sleeper, with no distributed load."""
    deck = prepared.deck
    heads = (deck.heading * axle.behind for axle in train.axles)
    return deck.distinct(replace(deck.place(train, head), lengths=()) for head in heads)
