"""Damping in time: dashpots beside zones and joints, and a drag that acts only on elastic motion.

A dashpot adds gain × (force − earlier force), where the earlier force catches up by some share in each step. With a
share of 1, that is β times the force's rate.
"""

from springline.solver.constants import (
    BEAT,
    ELASTIC_MOTION,
    FREE_MOTION,
    MOVED,
    RECENT_MOTION,
    SQUEAL_GAIN,
    SQUEAL_MEMORY,
    SQUEAL_ONSET,
)
from springline.solver.kernels import ti


@ti.func
def dashpots(s: ti.template(), case, step):
    """Their gain, and their share of catching up. The first step of a phase only finds the forces."""
    viscosity, lag = s.control.stiffness_damping[case, 0], s.control.stiffness_lag[case, 0]
    against_squeal = SQUEAL_GAIN * s.control.squeal_time[case, 0] * s.control.sliding[case, 0]
    if s.control.damps_squeal[case, 0] and against_squeal > viscosity:
        viscosity, lag = against_squeal, s.control.squeal_time[case, 0]
    lag = ti.max(lag, s.control.dt[case, 0])
    return ti.select(step > 0, ti.Vector([viscosity, s.control.dt[case, 0]]) / lag, ti.Vector([0.0, 1.0]))


@ti.func
def damp_zones(s: ti.template(), case, node, from_zones, dashpot):
    """Find the force on a node of the dashpots beside its zones, from that of the zones themselves [N]."""
    change = from_zones - s.nodes.earlier_force[case, node]
    s.nodes.earlier_force[case, node] = s.nodes.earlier_force[case, node] + dashpot[1] * change
    s.nodes.zone_damping[case, node] = dashpot[0] * change


@ti.func
def on_node(s: ti.template(), case, node):
    """The force [N] of its zones' dashpots and of the drag."""
    momentum = s.node_layout.mass[node] * s.nodes.velocity[case, node]
    return s.nodes.zone_damping[case, node] - s.control.drag[case, 0] * momentum


@ti.func
def _beat_time(s: ti.template(), case):
    return BEAT * s.control.dt[case, 0]


@ti.func
def recent_motion(s: ti.template(), case, node):
    """A node's parts of Δu·K Δu and Δu·M Δu, for its movement away from where it has lately been."""
    resisting = (
        s.nodes.applied[case, node] - s.nodes.force[case, node] - ti.Vector([0.0, s.nodes.axle_load[case, node]])
    )
    moved = s.nodes.displacement[case, node] - s.nodes.tuned_at[case, node]
    resisted = resisting - s.nodes.tuned_force[case, node]
    forgotten = ti.min(_beat_time(s, case) * s.control.lowest_frequency[case, 0] / RECENT_MOTION, 0.5)
    s.nodes.tuned_at[case, node] = s.nodes.tuned_at[case, node] + forgotten * moved
    s.nodes.tuned_force[case, node] = s.nodes.tuned_force[case, node] + forgotten * resisted
    free = ti.select(s.nodes.mobility[case, node] > 0, moved, 0.0)
    return ti.Vector([0.0, 0.0, free.dot(resisted), s.node_layout.mass[node] * free.norm_sqr()])


@ti.func
def _own_vibration(s: ti.template(), case):
    """[rad] through which a block's own vibration turns in a beat."""
    return _beat_time(s, case) / s.control.squeal_time[case, 0]


@ti.func
def slip_rate(s: ti.template(), case, contact):
    """[m/s] of late, at a contact in masonry that has borne for longer than an impact lasts."""
    turned = _own_vibration(s, case)
    share = ti.min(turned / SQUEAL_ONSET, 0.5)
    slip = share * (s.contacts.slip[case, contact] - s.contacts.earlier_slip[case, contact])
    s.contacts.earlier_slip[case, contact] = s.contacts.earlier_slip[case, contact] + slip
    borne = s.contacts.borne[case, contact] * (1 - ti.min(turned / SQUEAL_MEMORY, 0.5))
    borne = borne + ti.select(s.contacts.pressure[case, contact] > 0, share, 0.0)
    s.contacts.borne[case, contact] = borne
    return ti.select(borne > 1 and s.contacts.in_masonry[case, contact], ti.abs(slip) / _beat_time(s, case), 0.0)


@ti.func
def review(s: ti.template(), case, stiffness, inertia, slip):
    """Set the damping for the next beat, from the sums of `recent_motion` and the largest `slip_rate`."""
    if s.control.mass_damping[case, 0] > 0:
        frequency = ti.sqrt(ti.max(stiffness, 0.0) / ti.max(inertia, 1e-30))
        elastic = (frequency / s.control.lowest_frequency[case, 0] - FREE_MOTION) / (ELASTIC_MOTION - FREE_MOTION)
        s.control.drag[case, 0] = s.control.mass_damping[case, 0] * ti.math.clamp(elastic, 0.0, 1.0)
    if s.control.squeal_time[case, 0] > 0:
        slides, faded = (
            slip > s.control.steady_slip[case, 0],
            s.control.sliding[case, 0] - _own_vibration(s, case) / SQUEAL_MEMORY,
        )
        s.control.sliding[case, 0] = ti.select(slides, 1.0, ti.max(faded, 0.0))
        if slides and not s.control.damps_squeal[case, 0]:
            s.control.status[case, 0] = MOVED  # for the host to shorten the step
