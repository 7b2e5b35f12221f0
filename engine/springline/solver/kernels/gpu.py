"""The calculation cycle on a GPU: four launches a step over (case, item), whatever the number of cases.

No thread adds to another's data: every zone and contact stores its forces, and each node gathers them in a fixed
order. Loop bounds are compiled in, because Taichi spends a launch on a bound that it must read.
"""

from springline.solver.constants import LIGHT_MODES, RUNNING
from springline.solver.kernels import axles, clock, condensed, contacts, joints, nodes, relaxing, review, ti, zones


@ti.func
def _running(s: ti.template(), case):
    return s.control.status[case, 0] == RUNNING


@ti.func
def _stress_cell(s: ti.template(), case, cell):
    zones.gather(s, case, cell)
    zones.displacement_gradients(s, case, cell)
    for zone in range(2 * cell, 2 * cell + 2):
        zones.strain(s, case, zone)
    for zone in range(2 * cell, 2 * cell + 2):
        zones.trial_stress(s, case, zone)
    zones.flow(s, case, cell)
    for zone in range(2 * cell, 2 * cell + 2):
        zones.corner_forces(s, case, zone)


@ti.func
def _gather(s: ti.template(), case, node):
    force = nodes.own_force(s, case, node) - ti.Vector([0.0, s.nodes.axle_load[case, node]])
    if s.node_layout.chunk[node] >= 0:
        condensed.multiply(s, case, s.node_layout.chunk[node])
        force = force + s.nodes.elastic_force[case, node]
    first = s.node_layout.first_corner[node]
    for entry in range(first, first + s.node_layout.corners[node]):
        corner = s.corners.corner[entry]
        forces = zones.cell_forces(s, case, corner >> 2, 0)
        for k in ti.static(range(4)):
            if corner & 3 == k:
                force = force + forces[k]
    first = s.nodes.first_link[case, node]
    for entry in range(first, first + s.nodes.links[case, node]):
        contact = s.links.contact[case, entry]
        share = ti.select(s.contacts.nodes[case, contact] == node, contacts.weights(s, case, contact), 0.0).sum()
        force = force + share * s.contacts.force[case, contact]
    s.nodes.force[case, node] = force


@ti.func
def _sum_body(s: ti.template(), case, body, step):
    """What drives a slowed block: its force, or in a relaxation its momentum."""
    kick, _ = clock.pace(s, case, step)
    fade, _, time = nodes.schedule(s, case, step)
    total, first = ti.Vector.zero(float, 4), s.bodies.first_node[body]
    for node in range(first, first + s.bodies.nodes[body]):
        driving = s.nodes.force[case, node]
        if s.control.relaxing[case, 0]:
            driving = relaxing.momentum_after(s, case, node, relaxing.weights(s, case, step, kick), fade)
        elif time < s.control.plain_from[case, 0]:
            driving = nodes.full_force(s, case, node, step, fade, time)
        total = total + nodes.resultant(s, node, driving)
    s.resultants.total[case, body] = total


@ti.func
def _sum_light_modes(s: ti.template(), case, strip, step):
    kick, _ = clock.pace(s, case, step)
    fade, _, _ = nodes.schedule(s, case, step)
    weight, modal = relaxing.weights(s, case, step, kick), ti.Vector.zero(float, LIGHT_MODES)
    first, end = review.strip_of(s, s.counts.nodes[0], strip)
    for node in range(first, end):
        momentum = relaxing.momentum_after(s, case, node, weight, fade)
        modal = modal + relaxing.in_light_modes(s, s.control.first_light_row[case, 0] + node, momentum)
    s.modal_sums.momentum[case, strip] = modal


@ti.func
def _has_light_modes(s: ti.template(), case):
    return s.control.relaxing[case, 0] and s.control.first_light_row[case, 0] >= 0


@ti.func
def _move_node(s: ti.template(), case, node, step):
    kick, dt = clock.pace(s, case, step)
    fade, driven, time = nodes.schedule(s, case, step)
    shared = nodes.share_of(s, node, s.resultants.total[case, ti.max(s.node_layout.body[node], 0)])
    if s.control.relaxing[case, 0]:
        light = ti.Vector([0.0, 0.0])
        if _has_light_modes(s, case):
            modal = ti.Vector.zero(float, LIGHT_MODES)
            for strip in range(s.strips):
                modal = modal + s.modal_sums.momentum[case, strip]
            light = relaxing.from_light_modes(s, s.control.first_light_row[case, 0] + node, modal)
        relaxing.push(s, case, node, relaxing.weights(s, case, step, kick), fade)
        relaxing.move(s, case, node, s.nodes.mobility[case, node] * shared + light, driven, dt)
    elif time >= s.control.plain_from[case, 0] and node < s.counts.plain_nodes[0]:
        nodes.move(s, case, node, s.nodes.force[case, node] + shared, kick, dt)
    else:
        nodes.move_in_full(s, case, node, shared, step, kick, dt, fade, driven, time)


@ti.kernel
def step(s: ti.template(), tick: int):
    for case, item in ti.ndrange(s.slots, s.strips + s.capacity["bodies"]):
        if _running(s, case):
            if item < s.strips:
                if _has_light_modes(s, case):
                    _sum_light_modes(s, case, item, s.control.step[case, 0] + tick)
            elif item - s.strips < s.counts.bodies[0]:
                _sum_body(s, case, item - s.strips, s.control.step[case, 0] + tick)
    for case, node in ti.ndrange(s.slots, s.capacity["nodes"]):
        if _running(s, case) and node < s.counts.nodes[0]:
            _move_node(s, case, node, s.control.step[case, 0] + tick)
    for case, item in ti.ndrange(s.slots, s.capacity["cells"] + s.capacity["contacts"] + s.capacity["blocks"] + 1):
        if _running(s, case):
            now = s.control.step[case, 0] + tick
            kick, dt = clock.pace(s, case, now)
            contact = item - s.counts.groups[0]
            block = contact - s.control.contacts[case, 0]
            if contact < 0:
                _stress_cell(s, case, item)
                if review.is_measured(s, case, tick):
                    zones.measure(s, case, item)
            elif block < 0:
                located = contacts.are_located(s, case, tick)
                if located:
                    contacts.locate(s, case, contact)
                if joints.may_press(s, case, contact):
                    joints.press(s, case, contact, dt, joints.friction_memory(s, case, dt), located)
            elif block < s.counts.blocks[0]:
                condensed.deform(s, case, block)
            elif block == s.counts.blocks[0]:
                axles.roll(s, case, now, kick, dt)
    for case, item in ti.ndrange(s.slots, s.capacity["nodes"] + s.capacity["gauges"]):
        if _running(s, case):
            gauge = item - s.counts.nodes[0]
            if gauge < 0:
                _gather(s, case, item)
            elif gauge < s.counts.gauges[0] and review.is_mid_beat(s, case, tick):
                review.note_peak(s, case, gauge)


@ti.kernel
def end_beat(s: ti.template()):
    for case, item in ti.ndrange(s.slots, s.strips + s.capacity["gauges"]):
        if _running(s, case):
            if item < s.strips:
                review.tally(s, case, item)
            elif item - s.strips < s.counts.gauges[0]:
                review.read_gauge(s, case, item - s.strips)
    for case in range(s.slots):
        if _running(s, case):
            review.decide(s, case)


@ti.kernel
def poll(s: ti.template(), report: ti.types.ndarray()):
    for case in range(s.slots):
        report[case, 0], report[case, 1] = s.control.status[case, 0], s.control.step[case, 0]
