"""The calculation cycle on a GPU: three launches a step over (case, item), whatever the number of cases.

No thread adds to another's data: every zone and contact stores its forces, and each node gathers them in a fixed
order. Loop bounds are compiled in, because Taichi spends a launch on a bound that it must read.
"""

from springline.solver.constants import RUNNING
from springline.solver.kernels import axles, clock, condensed, contacts, joints, nodes, review, ti, zones


@ti.func
def _running(s: ti.template(), case):
    return s.control.status[case, 0] == RUNNING


@ti.func
def _stress_cell(s: ti.template(), case, cell):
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
        forces = zones.cell_forces(s, case, corner >> 2)
        for k in ti.static(range(4)):
            if corner & 3 == k:
                force = force + forces[k]
    first = s.nodes.first_link[case, node]
    for entry in range(first, first + s.nodes.links[case, node]):
        contact = s.links.contact[case, entry]
        share = ti.select(s.contacts.nodes[case, contact] == node, contacts.weights(s, case, contact), 0.0).sum()
        force = force + share * s.contacts.force[case, contact]
    s.nodes.force[case, node] = force


@ti.kernel
def step(s: ti.template(), tick: int):
    for case, node in ti.ndrange(s.slots, s.capacity["nodes"]):
        if _running(s, case) and node < s.counts.nodes[0]:
            now = s.control.step[case, 0] + tick
            kick, dt = clock.pace(s, case, now)
            fade, driven, time = nodes.schedule(s, case, now)
            if time >= s.control.plain_from[case, 0] and node < s.counts.plain_nodes[0]:
                nodes.move(s, case, node, s.nodes.force[case, node], s.control.drag[case, 0], kick, dt)
            else:
                nodes.move_in_full(s, case, node, now, kick, dt, fade, driven, time)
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
    for case, node in ti.ndrange(s.slots, s.capacity["nodes"]):
        if _running(s, case) and node < s.counts.nodes[0]:
            _gather(s, case, node)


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
