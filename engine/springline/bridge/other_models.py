"""Other models of the same bridge, which differ only in modelling choices: the mesh and the length of the fill."""

from typing import TypeVar

from springline.bridge.approaches import can_be_lengthened, lengthened
from springline.bridge.parts import Bridge
from springline.model.sizes import Proportions, sizes_for
from springline.scenario.factored import changed
from springline.scenario.fields import Table
from springline.scenario.schema import PRESETS, Mesh, Scenario

LONGER = 1.5  # times the extent of the fill
FINER = 0.65  # times the edges of the zones

T = TypeVar("T", bound=Table)


def with_a_longer_fill(scenario: Scenario) -> Scenario | None:
    """Return the scenario with a longer fill, or None if it has no fill that can be lengthened."""
    if not (can_be_lengthened(scenario) and (fill := lengthened(scenario).fill)):
        return None
    return changed(scenario, {"fill": fill.model_copy(update={"extent": LONGER * fill.extent})}, "with a longer fill")


def with_a_finer_mesh(scenario: Scenario, bridge: Bridge) -> Scenario:
    """Return the scenario with smaller zones in its fill, and a mesh nowhere coarser than the standard one."""
    mesh, standard = scenario.mesh, PRESETS["standard"]
    proportions = Proportions(span=bridge.shortest_span)
    sizes, usual = sizes_for(mesh, proportions), sizes_for(Mesh(), proportions)
    finer = {
        "fill_near": min(FINER * sizes.fill_near, usual.fill_near),
        "fill_far": min(FINER * sizes.fill_far, usual.fill_far),
        "through": mesh.through and max(mesh.through, standard.through),
        "along": mesh.along and max(mesh.along, standard.along),
    }
    changes: dict[str, object] = {"mesh": mesh.model_copy(update=finer), "blocks": list(map(_finer, scenario.blocks))}
    if drawing := scenario.drawing:
        layers = {name: _finer(layer) for name, layer in drawing.layers.items()}
        changes["drawing"] = drawing.model_copy(update={"layers": layers})
    return changed(scenario, changes, "with a finer mesh")


def _finer(entry: T) -> T:
    """A listed block or a drawn layer, with shorter edges if it gives its own."""
    edge = getattr(entry, "edge", None)
    return entry.model_copy(update={"edge": FINER * edge}) if edge else entry
