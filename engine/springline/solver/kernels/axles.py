"""Axles on the surface: constant forces, or masses on springs that may lift off."""

from springline.railway import track
from springline.scenario.units import GRAVITY
from springline.solver.kernels import ti
from springline.solver.kernels.clock import eased, time_after

loaded_sleeper = ti.func(track.loaded_sleeper)
sleeper_share = ti.func(track.sleeper_share)


@ti.func
def _point_before(s: ti.template(), x):
    low, high = 0, s.counts.surface[0] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if s.surface.x[middle] <= x:
            low = middle
        else:
            high = middle
    return low


@ti.func
def _bear(s: ti.template(), case, start, width, first, last, force):
    """Spread `force` times a pressure that runs linearly from `first` to `last` [1/m] exactly onto the surface nodes.

    Gives the lift of the surface [m], weighted by the same pressure.
    """
    point, floor = _point_before(s, start), 0.0
    s.control.first_loaded[case, 0] = ti.min(s.control.first_loaded[case, 0], point)
    while point < s.counts.surface[0] - 1 and s.surface.x[point] - start < width:
        left, right = s.surface.x[point] - start, s.surface.x[point + 1] - start
        a, b = ti.max(left, 0.0), ti.min(right, width)
        if b > a:
            at_a, at_b = ti.math.mix(first, last, a / width), ti.math.mix(first, last, b / width)
            total = (b - a) * (at_a + at_b) / 2
            to_right = (total * (a - left) + (b - a) ** 2 * (at_a + 2 * at_b) / 6) / (right - left)
            for end in range(2):
                node, share = s.surface.node[point + end], ti.select(end == 0, total - to_right, to_right)
                s.nodes.axle_load[case, node] = s.nodes.axle_load[case, node] + share * force
                floor = floor + share * s.nodes.displacement[case, node].y
        point = point + 1
    s.control.end_loaded[case, 0] = ti.max(s.control.end_loaded[case, 0], point + 1)
    return floor


@ti.func
def _footprint(s: ti.template(), case, axle, x, force):
    """Put an axle's force on the surface at x. Gives the lift of the surface under it [m]."""
    length, spacing, floor = s.axles.length[case, axle], s.control.sleeper_spacing[case, 0], 0.0
    for piece in range(ti.select(spacing > 0, track.SLEEPERS_LOADED, 1 + s.axles.triangular[case, axle])):
        start, width, first, last = x - length / 2, length, 1 / length, 1 / length
        if spacing > 0:
            sleeper = loaded_sleeper(ti.floor(x / spacing), spacing, piece)
            first = sleeper_share(sleeper - x, spacing) / length
            start, last = sleeper - length / 2, first
        elif s.axles.triangular[case, axle]:
            start, width = start + piece * length / 2, length / 2
            first, last = 2 * piece / length, (2 - 2 * piece) / length
        floor = floor + _bear(s, case, start, width, first, last, force)
    return floor


@ti.func
def _ride(s: ti.template(), case, axle, floor, kick, dt):
    """Move the sprung mass. Gives the force [N] with which it presses, which is 0 in flight."""
    weight, stiffness = s.axles.weight[case, axle], s.control.suspension[case, 0]
    mass = weight / GRAVITY
    rate = s.axles.lift_rate[case, axle] + kick * (s.axles.force[case, axle] - weight) / mass
    lift = s.axles.lift[case, axle] + rate * dt
    dashpot = 2 * s.control.suspension_damping[case, 0] * ti.sqrt(stiffness * mass)
    force = s.axles.force[case, axle]
    if dt > 0:
        closing = (floor - s.axles.floor[case, axle]) / dt - rate
        force = ti.max(weight + stiffness * (floor - lift) + dashpot * closing, 0.0)
    s.axles.lift_rate[case, axle], s.axles.lift[case, axle] = rate, lift
    return force


@ti.func
def _half_work(s: ti.template(), case, dt, clear):
    """Half of the axles' work [J] over the step, by the loads now on the surface."""
    work = 0.0
    for point in range(s.control.first_loaded[case, 0], s.control.end_loaded[case, 0]):
        node = s.surface.node[point]
        work = work - s.nodes.axle_load[case, node] * s.nodes.velocity[case, node].y * dt / 2
        if clear:
            s.nodes.axle_load[case, node] = 0.0
    return work


@ti.func
def roll(s: ti.template(), case, step, kick, dt):
    """Move the axles on, and load the surface with them."""
    time = time_after(s, case, step)
    work = s.control.axle_work[case, 0] + _half_work(s, case, dt, True)
    s.control.first_loaded[case, 0], s.control.end_loaded[case, 0] = s.counts.surface[0], 0
    head, arrived = s.control.head[case, 0] + s.control.speed[case, 0] * time, eased(time, s.control.ramp[case, 0])
    for axle in range(s.control.axles[case, 0]):
        x, floor = head - s.axles.behind[case, axle], 0.0
        extent = s.axles.length[case, axle] / 2 + 2 * s.control.sleeper_spacing[case, 0]
        if s.surface.x[0] - extent < x < s.surface.x[s.counts.surface[0] - 1] + extent:
            floor = _footprint(s, case, axle, x, arrived * s.axles.force[case, axle])
        if s.control.suspension[case, 0] > 0:
            if time == 0:
                s.axles.lift[case, axle] = floor  # it starts in balance
            force = _ride(s, case, axle, floor, kick, dt)
            s.axles.force[case, axle], s.axles.floor[case, axle] = force, floor
            s.axles.least_force[case, axle] = ti.min(s.axles.least_force[case, axle], force)
            s.axles.most_force[case, axle] = ti.max(s.axles.most_force[case, axle], force)
    work = work + _half_work(s, case, dt, False)
    s.control.axle_work[case, 0] = work
    s.control.peak_axle_work[case, 0] = ti.max(s.control.peak_axle_work[case, 0], ti.abs(work))
