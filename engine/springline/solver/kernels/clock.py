"""Time within a phase. Step n takes the nodes from time(n − 1) to time(n), and then finds the forces there.

The first and last steps have no length: one finds the starting forces, the other brings velocities up to time.
"""

from springline.solver.common import ramp
from springline.solver.kernels import ti

smooth_step = ti.func(ramp.smooth_step)


@ti.func
def time_after(s: ti.template(), case, step):
    steps = ti.max(ti.min(step, s.control.last[case, 0] - 2), 0)
    return s.control.origin[case, 0] + steps * s.control.dt[case, 0]


@ti.func
def step_length(s: ti.template(), case, step):
    length = ti.select(step > 0 and step < s.control.last[case, 0] - 1, s.control.dt[case, 0], 0.0)
    return ti.select(step < 0, s.control.carried_dt[case, 0], length)


@ti.func
def pace(s: ti.template(), case, step):
    """Return the time [s] over which forces act in this step, and the step's own length [s]."""
    dt = step_length(s, case, step)
    return (step_length(s, case, step - 1) + dt) / 2, dt


@ti.func
def eased(time, duration):
    """Return a factor that rises from 0 to 1 over the duration, starting and ending without a jolt."""
    return smooth_step(ti.select(time < duration, time / ti.max(duration, 1e-20), 1.0))
