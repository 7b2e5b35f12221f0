"""Recognising a bridge in listed or drawn blocks, from those whose role is "voussoir"."""

import itertools

import numpy as np

from springline.model.bridge import BedJoint, Bridge
from springline.model.geometry import Array, dot, length, turned_left
from springline.model.interfaces import interfaces
from springline.model.model import Model
from springline.scenario.schema import Scenario


def recognised(scenario: Scenario, model: Model) -> Bridge:
    """Each run of voussoirs that touch, from left to right, is the ring of one span."""
    touching = interfaces(model)
    shared: dict[tuple[int, int], list[Array]] = {}
    for a, b, start, end in zip(
        touching.first.tolist(), touching.second.tolist(), touching.start, touching.end, strict=True
    ):
        for pair in ((a, b), (b, a)):
            shared.setdefault(pair, []).extend([start, end])
    centres, roles = model.centroids, [block.role for block in model.blocks]
    chains: list[list[int]] = []
    for block in sorted((b for b, role in enumerate(roles) if role == "voussoir"), key=lambda b: centres[b, 0]):
        if chains and (chains[-1][-1], block) in shared:
            chains[-1].append(block)
        else:
            chains.append([block])

    def complain(block: int, text: str) -> Exception:
        return scenario.error(
            ("drawing",) if scenario.drawing else ("blocks",), f'has the voussoir "{model.blocks[block].name}", {text}'
        )

    def support(block: int, neighbour: int) -> int:
        """What an end voussoir bears on, straight on from its neighbour."""
        onward = centres[block] - centres[neighbour]
        others = [b for a, b in shared if a == block and roles[b] not in ("voussoir", "fill")]
        if not others:
            raise complain(block, "which ends a ring but touches no support. Draw one, or raise drawing.gap.")
        return max(others, key=lambda b: float(dot(np.mean(shared[block, b], axis=0) - centres[block], onward)))

    joints, openings = list[BedJoint](), []
    for ring, chain in enumerate(chains):
        if len(chain) < 3:
            raise complain(
                chain[0], "which is not in a row of three or more. Give the role to one ring only, and close its gaps."
            )
        run = [support(chain[0], chain[1]), *chain, support(chain[-1], chain[-2])]
        for j, pair in enumerate(itertools.pairwise(run)):
            points = np.array(shared[pair])
            height = dot(
                points,
                turned_left(
                    centres[chain[min(j, len(chain) - 1)] if j else chain[1]]
                    - centres[chain[min(max(j - 1, 0), len(chain) - 2)]]
                ),
            )
            joints.append(BedJoint(*pair, points[height.argmin()], points[height.argmax()], ring))
        openings.append((float(joints[-len(chain) - 1].intrados[0]), float(joints[-1].intrados[0])))
    crown = max(joint.extrados[1] for joint in joints)
    cover = max((block.mesh.points[:, 1].max() - crown for block in model.blocks if block.role == "fill"), default=0.0)
    return Bridge(
        joints, openings, float(np.median([length(j.extrados - j.intrados) for j in joints])), max(float(cover), 0.0)
    )
