"""Central differences at the nodes."""

from springline.solver.kernels import ti
from springline.solver.kernels.clock import eased, time_after


@ti.func
def own_force(s: ti.template(), case, node):
    """From constant loads and boundary springs [N]."""
    return s.nodes.applied[case, node] - s.nodes.spring[case, node] * s.nodes.displacement[case, node]


@ti.func
def internal_force(s: ti.template(), case, node):
    """From zones and contacts [N]."""
    return s.nodes.force[case, node] - own_force(s, case, node) + ti.Vector([0.0, s.nodes.axle_load[case, node]])


@ti.func
def move(s: ti.template(), case, node, force, drag, kick, dt):
    """m (v′ − v) / kick = force − m drag (v + v′) / 2, then u′ = u + v′ dt. Gives v′."""
    damped = 1 / (1 + drag * kick / 2)
    velocity = (2 * damped - 1) * s.nodes.velocity[case, node] + damped * kick * s.nodes.mobility[case, node] * force
    s.nodes.velocity[case, node] = velocity
    s.nodes.displacement[case, node] = s.nodes.displacement[case, node] + velocity * dt
    return velocity


@ti.func
def schedule(s: ti.template(), case, step):
    """For this step: what is left of the fading loads, the share of their travel that held nodes make, and the time."""
    start, end = time_after(s, case, step - 1), time_after(s, case, step)
    drive_time = s.control.drive_time[case, 0]
    return 1 - eased(start, s.control.ramp[case, 0]), eased(end, drive_time) - eased(start, drive_time), start


@ti.func
def _varying_load(s: ti.template(), case, node, fade, time):
    load = s.nodes.fading[case, node] * fade
    for signal in range(s.control.signals[case, 0]):
        samples, place = s.control.signal_samples[case, 0], time / s.control.signal_interval[case, 0]
        sample = ti.min(int(place), samples - 2)
        row = signal * samples + sample
        value = ti.math.mix(s.signals.value[case, row], s.signals.value[case, row + 1], place - sample)
        if value != 0:
            load = load + value * s.patterns.force[case, signal * s.counts.nodes[0] + node]
    return load


@ti.func
def move_in_full(s: ti.template(), case, node, step, kick, dt, fade, driven, time):
    """`move`, with all that a plain node lacks: varying loads, dashpots, damping, driving, and the work of each."""
    mobility, old, dashpot = s.nodes.mobility[case, node], s.nodes.velocity[case, node], s.nodes.dashpot[case, node]
    varying = _varying_load(s, case, node, fade, time)
    force, drag = s.nodes.force[case, node] + varying, s.control.drag[case, 0]
    damping = ti.Vector([0.0, 0.0])
    if s.control.local_damping[case, 0] > 0:
        damping = -s.control.local_damping[case, 0] * ti.abs(force) * ti.math.sign(old)
    if s.control.stiffness_damping[case, 0] > 0:
        internal = internal_force(s, case, node)
        if step > 1:
            damping = (internal - s.nodes.earlier_force[case, node]) * (
                s.control.stiffness_damping[case, 0] / s.control.dt[case, 0]
            )
        s.nodes.earlier_force[case, node] = internal
    drive = s.nodes.drive[case, node] * (driven / s.control.dt[case, 0])
    s.nodes.velocity[case, node] = ti.select(mobility > 0, old, drive)
    new = move(s, case, node, force + damping, ti.select(mobility > 0, drag + dashpot * mobility, 0.0), kick, dt)
    if not s.control.relaxing[case, 0]:
        velocity = (old + new) / 2
        support = ti.select(mobility > 0, 0.0, -force - damping)
        resistance = ti.select(mobility > 0, drag * velocity / ti.max(mobility, 1e-30), 0.0) - damping
        s.nodes.external_work[case, node] = s.nodes.external_work[case, node] + kick * velocity.dot(varying + support)
        s.nodes.damping_work[case, node] = s.nodes.damping_work[case, node] + kick * velocity.dot(resistance)
        s.nodes.dashpot_work[case, node] = s.nodes.dashpot_work[case, node] + kick * velocity.dot(dashpot * velocity)
