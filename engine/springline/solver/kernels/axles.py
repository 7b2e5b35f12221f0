"""Axles on the surface: constant forces, or masses on springs that may lift off."""

from springline.railway import track
from springline.scenario.units import GRAVITY
from springline.solver.kernels import ti
from springline.solver.kernels.clock import eased, time_after
from springline.solver.tables import THREADS_AN_AXLE

code_share = ti.func(track.code_share)
cubic_spline = ti.func(track.cubic_spline)
eased_in = ti.func(track.eased_in)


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
def _is_on_rail(s: ti.template(), case, axle):
    return s.control.strip_pitch[case, 0] > 0 and s.axles.length[case, axle] <= track.LONGEST_ON_A_RAIL


@ti.func
def _pieces(s: ti.template(), case, axle, x, left, right):
    """The first and the end of the numbers of those pieces of a footprint that can lie between `left` and `right` [m].

    A piece is a sleeper, half of a triangle, or one strip. Under a rail, the numbers are those of its strips.
    """
    first, end = 0, 1 + s.axles.triangular[case, axle]
    if _is_on_rail(s, case, axle):
        origin, pitch, half = (
            s.control.strip_at[case, 0],
            s.control.strip_pitch[case, 0],
            s.axles.length[case, axle] / 2,
        )
        behind = ti.floor((x - origin) / pitch, int)
        first = ti.max(behind + 1 - track.STRIPS_REACHED, ti.ceil((left - half - origin) / pitch, int))
        end = ti.min(behind + track.STRIPS_REACHED, ti.floor((right + half - origin) / pitch, int)) + 1
    elif s.control.sleeper_spacing[case, 0] > 0:
        end = track.CODE_SLEEPERS
    return first, end


@ti.func
def _pieces_on_model(s: ti.template(), case, axle, x):
    return _pieces(s, case, axle, x, s.surface.x[0], s.surface.x[s.counts.surface[0] - 1])


@ti.func
def _rail_share(s: ti.template(), case, strip, x):
    """The share that the model takes of an axle at x [m], through a strip at `strip` [m]."""
    strips = ti.abs(strip - x) / s.control.strip_pitch[case, 0]
    whole = ti.min(ti.floor(strips, int), track.STRIPS_REACHED - 1)
    share = cubic_spline(
        s.control.rail_spline[case, 0][ti.abs(whole - 1)],
        s.control.rail_spline[case, 0][whole],
        s.control.rail_spline[case, 0][whole + 1],
        s.control.rail_spline[case, 0][ti.min(whole + 2, track.SPLINE_LENGTH - 1)],
        strips - whole,
    )
    easing, right = s.control.easing[case, 0], s.surface.x[s.counts.surface[0] - 1]
    return share * eased_in(strip - s.surface.x[0], easing[0]) * eased_in(right - strip, easing[1])


@ti.func
def _piece(s: ti.template(), case, axle, x, number):
    """For an axle at x: where a piece starts and its width [m], and the pressure at its two ends [1/m]."""
    length, spacing = s.axles.length[case, axle], s.control.sleeper_spacing[case, 0]
    start, width, first, last = x - length / 2, length, 1 / length, 1 / length
    if _is_on_rail(s, case, axle):
        strip = s.control.strip_at[case, 0] + number * s.control.strip_pitch[case, 0]
        first = _rail_share(s, case, strip, x) / length
        start, last = strip - length / 2, first
    elif spacing > 0:
        first = code_share(number) / length
        start, last = start + (number - 1) * spacing, first
    elif s.axles.triangular[case, axle]:
        start, width = start + number * length / 2, length / 2
        first, last = 2 * number / length, (2 - 2 * number) / length
    return ti.Vector([start, width, first, last])


@ti.func
def _without_pull(s: ti.template(), case, point, load):
    """A point's load [N], if a lifted rail takes no more off it than the weight that lies there."""
    before, after = ti.max(point - 1, 0), ti.min(point + 1, s.counts.surface[0] - 1)
    return ti.max(load, -s.control.most_uplift[case, 0] * (s.surface.x[after] - s.surface.x[before]) / 2)


@ti.func
def _shares(s: ti.template(), point, piece):
    """What the two ends of the stretch of surface that follows a point take of a piece's pressure, exactly."""
    start, width, first, last = piece
    left, right = s.surface.x[point] - start, s.surface.x[point + 1] - start
    a, b = ti.max(left, 0.0), ti.min(right, width)
    shares = ti.Vector([0.0, 0.0])
    if b > a:
        at_a, at_b = ti.math.mix(first, last, a / width), ti.math.mix(first, last, b / width)
        total = (b - a) * (at_a + at_b) / 2
        to_right = (total * (a - left) + (b - a) ** 2 * (at_a + 2 * at_b) / 6) / (right - left)
        shares = ti.Vector([total - to_right, to_right])
    return shares


@ti.func
def _bear(s: ti.template(), case, piece, force, loading: ti.template()):
    """The lift of the surface [m], weighted by a piece's pressure. With `loading`, `force` is put on it too."""
    point, floor = _point_before(s, piece[0]), 0.0
    if ti.static(loading):
        s.control.first_loaded[case, 0] = ti.min(s.control.first_loaded[case, 0], point)
    while point < s.counts.surface[0] - 1 and s.surface.x[point] - piece[0] < piece[1]:
        shares = _shares(s, point, piece)
        for end in ti.static(range(2)):
            node = s.surface.node[point + end]
            floor = floor + shares[end] * s.nodes.displacement[case, node].y
            if ti.static(loading):
                s.nodes.axle_load[case, node] = s.nodes.axle_load[case, node] + shares[end] * force
        point = point + 1
    if ti.static(loading):
        s.control.end_loaded[case, 0] = ti.max(s.control.end_loaded[case, 0], point + 1)
    return floor


@ti.func
def _head(s: ti.template(), case, time):
    """x [m]"""
    return s.control.head[case, 0] + s.control.speed[case, 0] * time


@ti.func
def _ride(s: ti.template(), case, axle, floor, time, kick, dt):
    """Move the sprung mass, and find the force with which it presses, which is 0 in flight."""
    weight, stiffness = s.axles.weight[case, axle], s.control.suspension[case, 0]
    mass, force = weight / GRAVITY, s.axles.force[case, axle]
    rate = s.axles.lift_rate[case, axle] + kick * (force - weight) / mass
    lift = ti.select(time == 0, floor, s.axles.lift[case, axle]) + rate * dt  # it starts in balance
    dashpot = 2 * s.control.suspension_damping[case, 0] * ti.sqrt(stiffness * mass)
    if dt > 0:
        closing = (floor - s.axles.floor[case, axle]) / dt - rate
        force = ti.max(weight + stiffness * (floor - lift) + dashpot * closing, 0.0)
    s.axles.lift_rate[case, axle], s.axles.lift[case, axle] = rate, lift
    s.axles.force[case, axle], s.axles.floor[case, axle] = force, floor
    s.axles.least_force[case, axle] = ti.min(s.axles.least_force[case, axle], force)
    s.axles.most_force[case, axle] = ti.max(s.axles.most_force[case, axle], force)


@ti.func
def note_work(s: ti.template(), case, work):
    """Add to the axles' work [J]."""
    total = s.control.axle_work[case, 0] + work
    s.control.axle_work[case, 0] = total
    s.control.peak_axle_work[case, 0] = ti.max(s.control.peak_axle_work[case, 0], ti.abs(total))


# ---- On a CPU, each axle in turn loads the surface ----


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
    work = _half_work(s, case, dt, True)
    s.control.first_loaded[case, 0], s.control.end_loaded[case, 0] = s.counts.surface[0], 0
    head, arrived = _head(s, case, time), eased(time, s.control.ramp[case, 0])
    to_furthest_piece = ti.max(
        track.STRIPS_REACHED * s.control.strip_pitch[case, 0], s.control.sleeper_spacing[case, 0]
    )
    for axle in range(s.control.axles[case, 0]):
        x, floor = head - s.axles.behind[case, axle], 0.0
        extent = s.axles.length[case, axle] / 2 + to_furthest_piece
        if s.surface.x[0] - extent < x < s.surface.x[s.counts.surface[0] - 1] + extent:
            force = arrived * s.axles.force[case, axle]
            first, end = _pieces_on_model(s, case, axle, x)
            for number in range(first, end):
                floor = floor + _bear(s, case, _piece(s, case, axle, x, number), force, True)
        if s.control.suspension[case, 0] > 0:
            _ride(s, case, axle, floor, time, kick, dt)
    if s.control.strip_pitch[case, 0] > 0:
        for point in range(s.control.first_loaded[case, 0], s.control.end_loaded[case, 0]):
            node = s.surface.node[point]
            s.nodes.axle_load[case, node] = _without_pull(s, case, point, s.nodes.axle_load[case, node])
    note_work(s, case, work + _half_work(s, case, dt, False))


# ---- On a GPU, each point of the surface has a thread, and each sprung axle has a few ----


@ti.func
def _first_to_reach(s: ti.template(), case, offset):
    """The first row, in their order from the left, whose axle can reach `offset` [m] from the head."""
    low, high = 0, s.control.axles[case, 0]
    while low < high:
        middle = (low + high) >> 1
        if s.axles.reached[case, middle] < offset:
            low = middle + 1
        else:
            high = middle
    return low


@ti.func
def load_point(s: ti.template(), case, point, time, dt):
    """Gather the load of every axle that bears on the surface to either side of a point."""
    before, after = ti.max(point - 1, 0), ti.min(point + 1, s.counts.surface[0] - 1)
    head, load = _head(s, case, time), 0.0
    row = _first_to_reach(s, case, s.surface.x[before] - head)
    while row < s.control.axles[case, 0] and s.axles.begins[case, row] < s.surface.x[after] - head:
        axle = s.axles.in_order[case, row]
        x = head - s.axles.behind[case, axle]
        first, end = _pieces(s, case, axle, x, s.surface.x[before], s.surface.x[after])
        for number in range(first, end):
            piece, share = _piece(s, case, axle, x, number), 0.0
            if before < point:
                share = _shares(s, before, piece)[1]
            if point < after:
                share = share + _shares(s, point, piece)[0]
            load = load + share * s.axles.force[case, axle]
        row = row + 1
    node, load = s.surface.node[point], _without_pull(s, case, point, load * eased(time, s.control.ramp[case, 0]))
    work = -(s.nodes.axle_load[case, node] + load) / 2 * s.nodes.velocity[case, node].y * dt
    s.nodes.axle_work[case, node] = s.nodes.axle_work[case, node] + work
    s.nodes.axle_load[case, node] = load


@ti.func
def is_riding(s: ti.template(), case, axle):
    return axle < s.control.axles[case, 0] and s.control.suspension[case, 0] > 0


@ti.func
def feel_floor(s: ti.template(), case, axle, thread, time):
    x, floor = _head(s, case, time) - s.axles.behind[case, axle], 0.0
    first, end = _pieces_on_model(s, case, axle, x)
    number = first + thread
    while number < end:
        floor = floor + _bear(s, case, _piece(s, case, axle, x, number), 0.0, False)
        number = number + THREADS_AN_AXLE
    s.axles.piece_floors[case, axle][thread] = floor


@ti.func
def ride_on_floor(s: ti.template(), case, axle, time, kick, dt):
    _ride(s, case, axle, s.axles.piece_floors[case, axle].sum(), time, kick, dt)
