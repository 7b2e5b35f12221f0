"""Mohr-Coulomb plasticity in three principal stresses, with dilation and a tension cut-off. Tension is positive.

shear:    σ1 (1 + sin φ) − σ3 (1 − sin φ) ≤ 2 c cos φ      flowing along (1 + sin ψ, 0, −(1 − sin ψ))
tension:  σ1 ≤ T                                           flowing along (1, 0, 0)
"""

from springline.solver.kernels import ti


@ti.func
def yield_margin(s: ti.template(), material, mean, radius_squared, zz):
    """Return a number that is below 0 when the stress is outside the yield surface.

    `mean` and the radius are those of the in-plane Mohr circle.
    """
    cohesion, friction, tension = (
        s.materials.cohesion[material],
        s.materials.friction[material],
        s.materials.tension[material],
    )
    ratio = s.materials.ratio[material]
    strength = cohesion * (1 + ratio)  # in uniaxial tension, were there no cut-off
    widest = ti.min(
        ti.min(cohesion - friction * mean, ti.min(tension, strength + ratio * zz) - mean),
        mean + (strength - zz) * s.materials.inverse_ratio[material],
    )
    return ti.min(widest * ti.abs(widest) - radius_squared, tension - zz)


@ti.func
def _pooled(v, regime):
    """Return principal values with two of them averaged: the first two in regime 1, the last two in regime 2.

    On an edge of the yield surface, those two act as one.
    """
    upper, lower = ti.select(regime == 1, 0.5 * (v[1] - v[0]), 0.0), ti.select(regime == 2, 0.5 * (v[2] - v[1]), 0.0)
    return ti.Vector([v[0] + upper, v[1] - upper + lower, v[2] - lower])


@ti.func
def _multipliers(shear_excess, tension_excess, normal, shear_relief, tension_relief):
    """Return the shear flow and the tensile flow, neither negative, that bring the stress back to both limits."""
    a, b, c, d = normal.dot(shear_relief), normal.dot(tension_relief), shear_relief[0], tension_relief[0]
    shear, tension = ti.max(shear_excess, 0.0) / a, 0.0
    if tension_excess > shear * c:
        shear = ti.max((shear_excess * d - tension_excess * b) / (a * d - b * c), 0.0)
        tension = (tension_excess - shear * c) / d
    return shear, tension


@ti.func
def return_to_surface(s: ti.template(), material, trial):
    """Return the principal stresses [Pa] that remain of an elastic trial, both sorted from most tensile."""
    friction, dilation, tension = (
        s.materials.friction[material],
        s.materials.dilation[material],
        s.materials.tension[material],
    )
    lam = s.materials.lam[material] / (2 * s.materials.shear[material])  # stress is relieved in units of 2 G
    normal = ti.Vector([1 + friction, 0.0, friction - 1])
    slack = s.round_off * (ti.abs(trial[0]) + ti.abs(trial[2]))
    stress = ti.Vector([tension, tension, tension])  # the apex, if no face or edge fits
    for regime in range(3):
        start = _pooled(trial, regime)
        shear_relief = _pooled(ti.Vector([1 + dilation, 0.0, dilation - 1]), regime) + 2 * dilation * lam
        tension_relief = _pooled(ti.Vector([1.0, 0.0, 0.0]), regime) + lam
        excess = normal.dot(start) - 2 * s.materials.cohesion[material]
        shear, pull = _multipliers(excess, start[0] - tension, normal, shear_relief, tension_relief)
        end = start - shear * shear_relief - pull * tension_relief
        # An edge fits only if the flow would have carried one of its two stresses past the other.
        misfit = ti.max(end[1] - end[0], end[2] - end[1])
        if regime == 1:
            misfit = ti.max(misfit, trial[0] - trial[1] - shear * (1 + dilation) - pull)
        if regime == 2:
            misfit = ti.max(misfit, trial[1] - trial[2] - shear * (1 - dilation))
        if misfit <= slack:
            stress = end
            break
    return stress
