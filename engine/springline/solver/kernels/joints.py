"""The Mohr-Coulomb joint law at a point contact. Pressure is positive in compression."""

from springline.solver.constants import BONDED, OPEN, SLIDING, STUCK
from springline.solver.kernels import ti
from springline.solver.kernels.contacts import weights


@ti.func
def coulomb(s: ti.template(), joint, bonded, pressure, felt, shear):
    """The state, pressure and shear [Pa] that a joint keeps of elastic trial values: |τ| ≤ c + σ tan φ.

    Once it has failed in tension or shear it has its residual strength, and no tension. Residual friction goes by
    the `felt` pressure.
    """
    state, kept_pressure, kept_shear = BONDED, pressure, shear
    intact = False
    if bonded:
        peak = s.joints.cohesion[joint] + s.joints.friction[joint] * pressure
        intact = pressure >= -s.joints.tension[joint] and ti.abs(shear) <= peak
    if not intact:
        strength = s.joints.residual_cohesion[joint] + s.joints.residual_friction[joint] * felt
        state = STUCK
        if pressure < 0:
            state, kept_pressure, kept_shear = OPEN, 0.0, 0.0
        elif ti.abs(shear) > strength:
            state, kept_shear = SLIDING, ti.select(shear > 0, strength, -strength)
    return state, kept_pressure, kept_shear


@ti.func
def friction_memory(s: ti.template(), case, dt):
    """The share of the felt pressure's lag that outlasts a step: d felt / dt = (pressure − felt) / lag."""
    lag = s.control.friction_lag[case, 0]
    return lag / ti.max(lag + dt, 1e-30)


@ti.func
def may_press(s: ti.template(), case, contact):
    return s.contacts.length[case, contact] > 0 or s.contacts.state[case, contact] != OPEN


@ti.func
def press(s: ti.template(), case, contact, dt, memory, located):
    """Update a contact's stresses over the step just taken. Gives its nodes, their weights and its force [N]."""
    length, before = s.contacts.length[case, contact], s.contacts.state[case, contact]
    nodes, weight, normal = s.contacts.nodes[case, contact], weights(s, case, contact), s.contacts.normal[case, contact]
    moved = ti.Vector([0.0, 0.0])
    for k in ti.static(range(4)):
        moved = moved + weight[k] * s.nodes.velocity[case, nodes[k]]
    tangent, joint = ti.Vector([-normal.y, normal.x]), s.contacts.joint[case, contact]
    overlap = s.contacts.overlap[case, contact] - ti.select(located, 0.0, dt * moved.dot(normal))
    old_shear = s.contacts.shear[case, contact]
    trial_pressure = ti.select(length > 0, s.joints.normal_stiffness[joint] * overlap, -1.0)
    trial_shear = old_shear + s.joints.shear_stiffness[joint] * dt * moved.dot(tangent)
    closed = ti.max(trial_pressure, 0.0)
    felt = closed + (s.contacts.felt_pressure[case, contact] - closed) * memory
    state, pressure, shear = coulomb(s, joint, before == BONDED and length > 0, trial_pressure, felt, trial_shear)
    if state == SLIDING or (state == OPEN and before != OPEN):
        slip = (trial_shear - shear) / s.joints.shear_stiffness[joint]
        lost = slip * (old_shear + shear) / 2
        if before == BONDED:
            lost = lost + (trial_pressure - pressure) ** 2 / (2 * s.joints.normal_stiffness[joint])
        s.contacts.slip[case, contact] = s.contacts.slip[case, contact] + slip
        s.contacts.work[case, contact] = s.contacts.work[case, contact] + length * lost
    force = length * (pressure * normal - shear * tangent)
    s.contacts.overlap[case, contact], s.contacts.state[case, contact] = overlap, state
    s.contacts.pressure[case, contact], s.contacts.shear[case, contact] = pressure, shear
    s.contacts.force[case, contact], s.contacts.felt_pressure[case, contact] = force, felt
    return nodes, weight, force
