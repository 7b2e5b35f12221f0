"""How a bridge fell in the discrete element engine, and what to tell a user whose bridge falls with no load."""

from dataclasses import replace

from springline.errors import InputError
from springline.loading.prepared import PreparedModel
from springline.model import mechanism
from springline.model.geometry import Array, length
from springline.model.mechanism import Mechanism
from springline.model.model import Block
from springline.railway.collapse import ring_has_failed
from springline.scenario.schema import Scenario
from springline.solver import readout


def furthest_block(prepared: PreparedModel, moved: Array) -> Block:
    return prepared.model.blocks[prepared.layout.node_block[length(moved).argmax()]]


def mechanism_of(prepared: PreparedModel, moved: Array, before: Array) -> Mechanism:
    """From the stepped nodes' movement [m] in the fall, and their displacement before it."""
    layout, bridge = prepared.layout, prepared.bridge
    translation = layout.block_mean(moved)
    in_the_ring = ring_has_failed(length(translation[bridge.voussoirs]).max(), length(moved).max())
    block = furthest_block(prepared, moved)
    if not in_the_ring and block.role == "fill":
        return Mechanism("fill", "in the fill under the load, not in the arch")
    rotation, turned = readout.block_rotations(layout, moved), readout.block_rotations(layout, before)
    found = mechanism.describe(prepared.model, bridge, translation, rotation, turned=turned)
    if in_the_ring:
        return found
    words = f'outside the ring, where "{block.name}" gives way {found.description}'
    return replace(found, failure="sliding" if found.failure == "sliding" else "other", description=words)


def sliding_refusal(scenario: Scenario, fall: Mechanism) -> InputError:
    residual = scenario.joints.masonry is not None and scenario.joints.masonry.residual_friction is not None
    return scenario.error(
        ("joints", "masonry", "residual_friction" if residual else "friction"),
        f"gives a bridge that cannot carry itself: it falls under its own weight {fall.description}. "
        "Check the friction, and what holds those blocks.",
    )
