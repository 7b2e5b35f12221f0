"""Central differences in a relaxation, where only the end state is real and the mass is ours to choose.

    p′ − p = force − drag (p + p′) / 2,    v = M⁻¹ p′,    u′ = u + v

M⁻¹ is each node's mobility, what it shares with its slowed block, and φ φᵀ for the light modes.
"""

from springline.solver.kernels import ti
from springline.solver.kernels.nodes import internal_force


@ti.func
def weights(s: ti.template(), case, step, kick):
    """Return the weights in the new momentum of the old one, of the force, and of the change in the internal force."""
    damped = 1 / (1 + s.control.drag[case, 0] * kick / 2)
    chatter = ti.select(step > 1, s.control.stiffness_damping[case, 0], 0.0)
    return ti.Vector([2 * damped - 1, damped * kick, chatter])


@ti.func
def momentum_after(s: ti.template(), case, node, weight, fade):
    change = internal_force(s, case, node) - s.nodes.earlier_force[case, node]
    force = s.nodes.force[case, node] + s.nodes.fading[case, node] * fade + weight[2] * change
    momentum = weight[0] * s.nodes.momentum[case, node] + weight[1] * force
    return ti.select(s.nodes.mobility[case, node] > 0, momentum, 0.0)


@ti.func
def push(s: ti.template(), case, node, weight, fade):
    """Give a node its new momentum."""
    momentum = momentum_after(s, case, node, weight, fade)
    s.nodes.earlier_force[case, node] = internal_force(s, case, node)
    s.nodes.momentum[case, node] = momentum
    return momentum


@ti.func
def in_light_modes(s: ti.template(), row, momentum):
    """Return a node's part of the light modes' momentum, φᵀ p."""
    return s.light_modes.x[row] * momentum.x + s.light_modes.y[row] * momentum.y


@ti.func
def from_light_modes(s: ti.template(), row, modal):
    """Return a node's velocity from the light modes, which is its part of φ φᵀ p."""
    return ti.Vector([s.light_modes.x[row].dot(modal), s.light_modes.y[row].dot(modal)])


@ti.func
def move(s: ti.template(), case, node, added, driven, dt):
    """Move a node by its momentum, plus the velocity `added` by its slowed block and by the light modes."""
    mobility, momentum = s.nodes.mobility[case, node], s.nodes.momentum[case, node]
    velocity = ti.select(mobility > 0, mobility * momentum + added, s.nodes.drive[case, node] * driven)
    s.nodes.velocity[case, node] = velocity
    s.nodes.displacement[case, node] = s.nodes.displacement[case, node] + velocity * dt
    s.nodes.swept[case, node] = s.nodes.swept[case, node] + momentum * dt
