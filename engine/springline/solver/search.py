"""The contact search: which rim nodes may touch which faces before any node has moved `travel` further.

It only makes a list. Whether a listed pair touches, and with what force, depends on the blocks' positions and the
pair's own history, so results do not depend on when searches happen. It runs on the host for every backend.
"""

import numpy as np
import shapely

from springline.model.geometry import Array, distance_to_segment, dot, length, runs, sum_by, turned_left, unit
from springline.solver import tables
from springline.solver.constants import BEAT, BONDED, BONDED_GAP, TOUCHING
from springline.solver.layout import Layout
from springline.solver.state import State

LEAST_FACING = -0.7  # cosine between opposed edges below which they cannot come to face each other in one travel


def search(layout: Layout, state: State) -> None:
    """List the contacts anew, keeping the history of those that stay."""
    nodes, control = state.nodes, state.control
    beat_move = BEAT * control.dt[0] * length(nodes.velocity).max()
    travel = max(layout.travel, 6 * beat_move)
    points = layout.points + nodes.displacement
    rim, edge = _nearest_edges(layout, state, points, 3 * travel)
    state.contacts = _merged(layout, state, _new_contacts(layout, rim, edge))
    facing = _facing_length(layout, state.contacts, points)
    order = np.argsort(facing < 0.01 * layout.travel, kind="stable")  # idle ones last, for the CPU's branch predictor
    state.contacts.set(**{name: column[order] for name, column in vars(state.contacts).items()})
    facing = facing[order]
    if not state.searched:
        whole = facing > 1e-6 * layout.edges.length[state.contacts.rim].clip(
            max=layout.edges.length[state.contacts.edge]
        )
        state.contacts.state[whole & (np.abs(state.contacts.gap) < BONDED_GAP)] = BONDED
    nodes.contact_stiffness[:] = _stiffness_bound(layout, state.contacts, points, facing, travel)
    nodes.searched_at[:] = nodes.displacement
    control.set(travel=travel, contacts=len(state.contacts))
    state.searched = True
    find_gauged_contacts(layout, state)
    if layout.widths == tables.GPU_WIDTHS:
        _link(layout, state, travel)


def _nearest_edges(layout: Layout, state: State, points: Array, distance: float) -> tuple[Array, Array]:
    """For each rim node and each face within `distance`, the face's nearest edge."""
    edges, rim = layout.edges, layout.model.rim
    start, end = points[edges.start], points[edges.end]
    ahead, behind = (start + end) / 2, (start + start[edges.previous]) / 2

    def boxes(pad: float, *corners: Array) -> Array:
        return shapely.box(*(np.minimum.reduce(corners) - pad).T, *(np.maximum.reduce(corners) + pad).T)

    own, other = shapely.STRtree(boxes(0, start, end)).query(boxes(distance, start, ahead, behind))
    a, b, fixed = rim.block[own], rim.block[other], layout.model.fixed
    keep = (a != b) & ~(fixed[a] & fixed[b]) & ~state.removed[a] & ~state.removed[b]
    own, other = own[keep], other[keep]

    tangent = unit(end - start)
    opposed = -np.minimum(dot(tangent[own], tangent[other]), dot(tangent[edges.previous[own]], tangent[other]))
    apart = distance_to_segment(start[own], start[other], end[other])
    near = apart < distance
    # A node beyond the end of a face still touches it with the half-edge that reaches back over the corner.
    near |= (edges.before[other] == 0) & (distance_to_segment(start[other], start[own], behind[own]) < distance)
    near |= (edges.after[other] == 0) & (distance_to_segment(end[other], start[own], ahead[own]) < distance)
    keep = near & (opposed > LEAST_FACING)
    own, other, apart = own[keep], other[keep], apart[keep]
    key = _keys(layout, own, other)
    order = np.lexsort((apart, key))
    first = order[np.flatnonzero(np.diff(key[order], prepend=-1))]
    return own[first], other[first]


def _keys(layout: Layout, rim: Array, edge: Array) -> Array:
    return rim * len(layout.face_first) + layout.model.rim.face[edge]


def _new_contacts(layout: Layout, rim: Array, edge: Array) -> tables.Contacts:
    edges, block = layout.edges, layout.model.rim.block
    offset = layout.points[edges.start[rim]] - layout.points[edges.start[edge]]
    gap = -dot(offset, turned_left(edges.tangent[edge]))
    return tables.Contacts.zeros(
        len(rim),
        rim=rim,
        edge=edge,
        joint=layout.model.joint_between(block[rim], block[edge]),
        along=dot(offset, edges.tangent[edge]),
        gap=np.where(np.abs(gap) < TOUCHING, 0, gap),
        reach=np.minimum(layout.block_reach[block[rim]], layout.block_reach[block[edge]]),
        nodes=np.stack([edges.start[rim], edges.start[rim], edges.start[edge], edges.end[edge]], axis=1),
    )


def _merged(layout: Layout, state: State, found: tables.Contacts) -> tables.Contacts:
    """The old rows where a pair was listed before and is still near or still carries force; else the new rows."""
    old, block = state.contacts, layout.model.rim.block
    old_keys, found_keys = _keys(layout, old.rim, old.edge), _keys(layout, found.rim, found.edge)
    present = ~state.removed[block[old.rim]] & ~state.removed[block[old.edge]]
    stays = present & (np.isin(old_keys, found_keys) | (old.pressure != 0) | (old.state == BONDED))
    state.retired_work += float(old.work[~stays].sum())
    _, rows = np.unique(np.concatenate([old_keys[stays], found_keys]), return_index=True)
    columns = {name: np.concatenate([column[stays], getattr(found, name)])[rows] for name, column in vars(old).items()}
    return tables.Contacts.zeros(len(rows), **columns)


def _place_on_edge(layout: Layout, contacts: tables.Contacts, points: Array) -> tuple[Array, Array]:
    """The direction of each contact's edge, and the node's distance [m] along it."""
    start = points[layout.edges.start[contacts.edge]]
    tangent = unit(points[layout.edges.end[contacts.edge]] - start)
    return tangent, dot(points[layout.edges.start[contacts.rim]] - start, tangent)


def _facing_length(layout: Layout, contacts: tables.Contacts, points: Array) -> Array:
    """About the tributary length [m] that each contact has, or would have if its gap closed."""
    edges, edge = layout.edges, contacts.edge
    tangent, along = _place_on_edge(layout, contacts, points)
    low, high = -edges.before[edge], edges.length[edge] + edges.after[edge]
    total = np.zeros(len(contacts))
    for own, sense in ((contacts.rim, -1), (edges.previous[contacts.rim], 1)):
        half = np.maximum(-dot(points[edges.end[own]] - points[edges.start[own]], tangent) / 2, 0)
        covered = np.abs(np.clip(along + sense * half, low, high) - np.clip(along, low, high))
        total += covered / (1 + (edges.length[own] / edges.length[edge]) ** 2)
    return total


def _stiffness_bound(layout: Layout, contacts: tables.Contacts, points: Array, facing: Array, travel: float) -> Array:
    """Row sums [N/m] of the contacts' stiffness at each node (Gershgorin), were they all to close."""
    edges, joints, edge = layout.edges, layout.joints, contacts.edge
    stiffness = 2 * facing * np.maximum(joints.normal_stiffness, joints.shear_stiffness)[contacts.joint]
    share = _place_on_edge(layout, contacts, points)[1] / edges.length[edge]
    slack = travel / edges.length[edge]
    nodes = np.concatenate([edges.start[contacts.rim], edges.start[edge], edges.end[edge]])
    shares = np.concatenate([np.ones(len(edge)), 1 - share + slack, share + slack]).clip(0, 1)
    return sum_by(nodes, np.tile(stiffness, 3) * shares, len(points))


def find_gauged_contacts(layout: Layout, state: State) -> None:
    """Point each pressure gauge at the contacts by which its two nodes face each other's block."""
    if len(state.gauges) != len(layout.gauges):
        state.gauges = tables.Gauges.zeros(len(layout.gauges))
    contacts, model = state.contacts, layout.model
    facing = _facing_length(layout, contacts, layout.points + state.nodes.displacement)
    keys = model.rim.start[contacts.rim] * len(model.blocks) + model.rim.block[contacts.edge]
    order = np.argsort(facing, kind="stable")
    best = dict(zip(keys[order].tolist(), order.tolist(), strict=True))
    state.gauges.contacts[:] = -1
    for row, gauge in enumerate(layout.gauges):
        if gauge.touching:
            pairs = gauge.touching, gauge.touching[::-1]
            state.gauges.contacts[row] = [best.get(a * len(model.blocks) + model.node_block[b], -1) for a, b in pairs]


def _link(layout: Layout, state: State, travel: float) -> None:
    """For each node, the contacts that may load it, so that a GPU thread can gather them in a fixed order."""
    contacts, edges = state.contacts, layout.edges
    face = layout.model.rim.face[contacts.edge]
    along = _place_on_edge(layout, contacts, layout.points + state.nodes.displacement)[1]
    shortest = np.minimum.reduceat(edges.length, layout.face_first)[face]
    spread = 1 + ((2 * travel + np.abs(along - along.clip(0, edges.length[contacts.edge]))) / shortest).astype(int)
    first = np.maximum(contacts.edge - spread, layout.face_first[face])
    last = np.minimum(contacts.edge + spread, layout.face_last[face])
    rows, counts = np.arange(len(contacts)), last - first + 1
    own = edges.start[contacts.rim], edges.end[contacts.rim], edges.start[edges.previous[contacts.rim]]
    node = np.concatenate([*own, edges.end[last], edges.start[runs(first, counts)]])
    contact = np.concatenate([np.tile(rows, 4), np.repeat(rows, counts)])
    per_node = np.bincount(node, minlength=len(layout.nodes))
    state.links = tables.Links.zeros(len(node), contact=contact[np.lexsort((contact, node))])
    state.nodes.set(first_link=np.cumsum(per_node) - per_node, links=per_node)
