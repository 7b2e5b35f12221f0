"""Condensed elastic blocks: one stiffness matrix between rim nodes, in a frame that turns with the block."""

from springline.solver.kernels import ti


@ti.func
def turn(by, v):
    """Return `v` turned by the angle whose cosine and sine are `by`."""
    return ti.Vector([by.x * v.x - by.y * v.y, by.y * v.x + by.x * v.y])


@ti.func
def turn_back(by, v):
    return turn(ti.Vector([by.x, -by.y]), v)


@ti.func
def deform(s: ti.template(), case, block):
    """Fit the block's rotation, and take it out of the displacements."""
    first = s.blocks.first_node[block]
    end = first + s.blocks.nodes[block]
    origin = s.nodes.displacement[case, first]
    fit = ti.Vector([s.blocks.spread[block], 0.0])
    for node in range(first, end):
        fit = fit + turn_back(s.node_layout.arm[node], s.nodes.displacement[case, node] - origin)
        s.turns.rotation[case, block] = fit  # the store keeps LLVM from vectorising this loop with slow gathers
    rotation = fit.normalized()
    # cos − 1, in a form that keeps its digits for small angles
    change = ti.Vector(
        [ti.select(rotation.x > 0, -(rotation.y**2) / (1 + ti.abs(rotation.x)), rotation.x - 1), rotation.y]
    )
    frame, swing = turn(rotation, s.blocks.axis[block]), turn(change, s.blocks.axis[block])
    s.turns.rotation[case, block] = frame
    for node in range(first, end):
        moved = turn_back(frame, s.nodes.displacement[case, node] - origin)
        s.nodes.deformation[case, node] = moved + turn_back(swing, s.node_layout.arm[node])


@ti.func
def multiply(s: ti.template(), case, chunk):
    """Find the elastic forces on a chunk's nodes, as its rows of the stiffness times its block's deformation."""
    block = s.chunks.block[chunk]
    first, column = s.blocks.first_node[block], s.chunks.first_column[chunk]
    product = ti.Vector.zero(float, s.rows)
    node, more = first, True
    while more:  # a counted loop would be vectorised across columns, with slow gathers, and not across rows
        moved = s.nodes.deformation[case, node]
        product = product - s.stiffness.column[column] * moved.x
        product = product - s.stiffness.column[column + 1] * moved.y
        more = s.stiffness.last[column + 1] == 0
        node, column = node + 1, column + 2
    row = chunk & s.scratch_mask
    s.products.force[case, row] = product
    frame, start = s.turns.rotation[case, block], s.chunks.first_node[chunk]
    for n in range(s.chunks.nodes[chunk]):
        force = ti.Vector([s.products.force[case, row][2 * n], s.products.force[case, row][2 * n + 1]])
        s.nodes.elastic_force[case, start + n] = turn(frame, force)
