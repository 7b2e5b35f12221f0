"""Central differences at the nodes, in time. A slowed block's nodes also share in the forces on the whole block."""

from springline.solver.kernels import damping, ti
from springline.solver.kernels.clock import eased, time_after


@ti.func
def own_force(s: ti.template(), case, node):
    """Return the force [N] on a node from constant loads and boundary springs."""
    return s.nodes.applied[case, node] - s.nodes.spring[case, node] * s.nodes.displacement[case, node]


@ti.func
def internal_force(s: ti.template(), case, node):
    """Return the force [N] on a node from zones and contacts."""
    return s.nodes.force[case, node] - own_force(s, case, node) + ti.Vector([0.0, s.nodes.axle_load[case, node]])


@ti.func
def resultant(s: ti.template(), node, force):
    """Return what a force on a node adds to its slowed block's force and moment."""
    return ti.Vector([force.x, force.y, s.node_layout.lever[node].dot(force), 0.0])


@ti.func
def share_of(s: ti.template(), node, total):
    """Return what a node's force gains from the `total` on its slowed block.

    With it, a node of β times its true mass moves as it should:
    f ← f + (β − 1) m (F / Σ m + M perp(r) / Σ m r²)
    """
    return s.node_layout.of_force[node] * ti.Vector([total[0], total[1]]) + s.node_layout.of_moment[node] * total[2]


@ti.func
def move(s: ti.template(), case, node, force, kick, dt):
    """Step a node by central differences: m (v′ − v) / kick = force, then u′ = u + v′ dt."""
    velocity = s.nodes.velocity[case, node] + kick * s.nodes.mobility[case, node] * force
    s.nodes.velocity[case, node] = velocity
    s.nodes.displacement[case, node] = s.nodes.displacement[case, node] + velocity * dt


@ti.func
def move_damped(s: ti.template(), case, node, shared, kick, dt):
    """Step a node with damping, and add up the damping's work. `shared` is the force from its slowed block."""
    old, resistance = s.nodes.velocity[case, node], damping.on_node(s, case, node)
    move(s, case, node, s.nodes.force[case, node] + resistance + shared, kick, dt)
    moved = kick * (old + s.nodes.velocity[case, node]) / 2
    s.nodes.damping_work[case, node] = s.nodes.damping_work[case, node] - moved.dot(resistance)


@ti.func
def is_damped(s: ti.template(), case):
    return s.control.has_dashpots[case, 0] or s.control.mass_damping[case, 0] > 0


@ti.func
def schedule(s: ti.template(), case, step):
    """Return the share of the fading loads that is left, the share of their travel that held nodes make, and the time.

    All three are for this step.
    """
    start, end = time_after(s, case, step - 1), time_after(s, case, step)
    drive_time = s.control.drive_time[case, 0]
    return 1 - eased(start, s.control.ramp[case, 0]), eased(end, drive_time) - eased(start, drive_time), start


@ti.func
def _varying_load(s: ti.template(), case, node, step, fade):
    load = s.nodes.fading[case, node] * fade
    for signal in range(s.control.signals[case, 0]):
        value = s.signals.value[case, (step - s.control.signals_from[case, 0]) * s.control.signals[case, 0] + signal]
        if value != 0:
            load = load + value * s.patterns.force[case, signal * s.counts.nodes[0] + node]
    return load


@ti.func
def full_force(s: ti.template(), case, node, step, fade):
    """Return the whole force [N] with which `move_in_full` will move a slowed node."""
    return s.nodes.force[case, node] + _varying_load(s, case, node, step, fade) + damping.on_node(s, case, node)


@ti.func
def move_in_full(s: ti.template(), case, node, shared, step, kick, dt, fade, driven):
    """Step a node with damping, varying loads, a boundary's dashpots and driven movement, and add up their work.

    m (v′ − v) / kick = force − dashpot (v + v′) / 2
    """
    mobility, old, dashpot = s.nodes.mobility[case, node], s.nodes.velocity[case, node], s.nodes.dashpot[case, node]
    varying, resistance = _varying_load(s, case, node, step, fade), damping.on_node(s, case, node)
    force = s.nodes.force[case, node] + varying + resistance
    damped = 1 / (1 + dashpot * mobility * kick / 2)
    new = (2 * damped - 1) * old + damped * kick * mobility * (force + shared)
    new = ti.select(mobility > 0, new, s.nodes.drive[case, node] * (driven / s.control.dt[case, 0]))
    s.nodes.velocity[case, node] = new
    s.nodes.displacement[case, node] = s.nodes.displacement[case, node] + new * dt

    moved = kick * (old + new) / 2
    support = ti.select(mobility > 0, 0.0, -force)
    s.nodes.external_work[case, node] = s.nodes.external_work[case, node] + moved.dot(varying + support)
    s.nodes.damping_work[case, node] = s.nodes.damping_work[case, node] - moved.dot(resistance)
    s.nodes.dashpot_work[case, node] = s.nodes.dashpot_work[case, node] + moved.dot(dashpot * (old + new) / 2)
