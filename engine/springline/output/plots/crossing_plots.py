"""Pictures of sweeps and crossings."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from springline.model.geometry import Array
from springline.output.crossing_case import CrossingCase, explicit_if_any
from springline.output.plots.drawing import charts, legend_beside, plain
from springline.output.result import Picture
from springline.railway.acceleration import LIMIT as ACCELERATION_LIMIT
from springline.railway.code_factors import CodeFactors
from springline.railway.verdict import OVERSPEED

TRAIN_COLOURS = (*(f"C{k}" for k in range(10)), "navy", "darkgreen", "gold", "indigo")  # HSLM-A alone takes ten
POSITION = "position of the load, x / span"
Series = list[list[CrossingCase]]  # for each train and load, by rising speed


def sweep_pictures(series: Series, code: CodeFactors) -> Iterator[Picture]:
    yield (
        "amplification",
        "Global amplification against speed, beside the factors of EN 1991-2.",
        _amplification(series, code),
    )
    worst = max(map(explicit_if_any, series), key=lambda cases: max(case.peak_radial or 0 for case in cases))
    if worst[0].method == "explicit":
        caption = f"Influence lines and local factors at each speed, under {worst[0].load_label}."
        yield "speeds", caption, _by_speed(worst)
    if worst[0].train:
        case = max(worst, key=lambda case: case.peak_radial or 0)
        yield (
            "acceleration",
            "Filtered acceleration of the deck, and its map over speed and train.",
            _acceleration(series),
        )
        yield "envelopes", f"Envelopes of displacement and joint opening under {case.label}.", _envelopes(case)


def cross_pictures(case: CrossingCase) -> Iterator[Picture]:
    yield (
        "influence-lines",
        f"Influence lines of the last pass, {case.label}. Dashed lines are quasi-static.",
        _lines(case),
    )
    yield "envelopes", "Envelopes of displacement and joint opening.", _envelopes(case)


def against_speed(
    axes: Axes, cases: list[CrossingCase], key: str, label: str | None, scale: float = 1.0, **style: Any
) -> ColorType:
    """Plot the attribute `key` against speed times `scale`, and return the colour that was used.

    Explicit cases are dots, and the linear method's are a line.
    """

    def rows(own: list[CrossingCase]) -> Array:
        return np.array([(case.speed * scale, getattr(case, key)) for case in own], float).reshape(-1, 2).T

    explicit = [case for case in cases if case.method == "explicit"]
    linear = [case.linear or case for case in cases if case.linear or case.method == "linear"]
    if not linear:
        return axes.plot(*rows(explicit), "o-", markersize=4, label=label, **style)[0].get_color()
    (line,) = axes.plot(*rows(linear), linewidth=1, label=label, **style)
    axes.plot(
        *rows(explicit), "o", markersize=4, color=line.get_color(), markeredgecolor="k", markeredgewidth=0.5, zorder=3
    )
    if explicit:
        axes.set_title("Lines are linear, and dots are explicit.", loc="left", fontsize="small")
    return line.get_color()


def _amplification(series: Series, code: CodeFactors) -> Figure:
    figure, (axes,) = charts()
    speeds = code.speeds
    for name, style, mark in zip(code.at(speeds[0]), (":", "-.", "--", (0, (6, 4))), "v^sD", strict=True):
        factors = np.array([code.at(speed)[name] for speed in speeds], float)
        if given := np.isfinite(factors).sum():
            colour, marker = "k" if name == "1+φ′" else "0.55", mark if given == 1 else ""  # one point makes no line
            axes.plot(speeds, factors, linestyle=style, marker=marker, color=colour, linewidth=1, label=name)
    for cases in series:
        own_colour = against_speed(axes, cases, "daf_global", plain(cases[0].load_label))
        if fallen := [case.speed for case in cases if case.status == "collapsed"]:
            axes.plot(fallen, np.ones(len(fallen)), "x", color=own_colour, markersize=9, label="collapsed")
    stepped = [case for cases in series for case in cases if case.method == "explicit"]
    if over := [(case.speed, case.daf_global) for case in stepped if code.exceeded(case)]:
        axes.plot(*np.array(over).T, "o", color="r", fillstyle="none", markersize=10, label="above a code factor")
    axes.set(xlabel="speed (m/s)", ylabel="global amplification factor")
    legend_beside(axes)
    return figure


def _most_moved(case: CrossingCase) -> int:
    return int(np.abs(case.radial_envelope).max(axis=1).argmax())


def _by_speed(cases: list[CrossingCase]) -> Figure:
    figure, (lines, local) = charts(2, height=7)
    voussoir = _most_moved(max(cases, key=lambda case: case.peak_radial or 0))
    crossed = [case for case in cases if case.status == "crossed"]
    for case, shade in zip(crossed, np.linspace(0, 0.9, len(crossed)), strict=True):
        colour = colormaps["viridis"](shade)
        label = f"{case.speed:.4g} m/s" if len(crossed) <= 14 or case in (crossed[0], crossed[-1]) else None
        lines.plot(
            case.history.position, case.history.radial[:, voussoir] * 1e3, color=colour, linewidth=1, label=label
        )
        local.plot(np.arange(len(case.daf_local)) + 1, case.daf_local, color=colour, linewidth=1)
    slow = cases[0].static_history
    lines.plot(slow.position, slow.radial[:, voussoir] * 1e3, "r--", linewidth=1.2, label="quasi-static")
    lines.set(xlabel=POSITION, ylabel=f"voussoir {voussoir + 1}, inwards (mm)")
    local.set(xlabel="voussoir", ylabel="local amplification factor")
    legend_beside(lines)
    return figure


def _acceleration(series: Series) -> Figure:
    figure, (curves, grid) = charts(2, height=7)
    values = np.array([[case.deck_acceleration for case in cases] for cases in series], float)
    speeds = [case.speed for case in series[0]]
    labels = [plain(cases[0].load_label) for cases in series]
    for cases, label in zip(series, labels, strict=True):
        against_speed(curves, cases, "deck_acceleration", label)
    curves.axhline(ACCELERATION_LIMIT, color="r", linestyle="--", label="limit")
    curves.set(xlabel="speed (m/s)", ylabel="deck acceleration (m/s²)", ylim=(0, None))
    legend_beside(curves)
    image = grid.imshow(values, cmap="RdYlBu_r", vmin=0, vmax=2 * ACCELERATION_LIMIT, aspect="auto")
    ticks = range(0, len(speeds), 1 + len(speeds) // 13)
    grid.set_xticks(ticks, [f"{speeds[tick]:.4g}" for tick in ticks])
    grid.set_yticks(range(len(labels)), labels)
    grid.set(xlabel="speed (m/s)")
    grid.grid(False)
    if len(speeds) < 20:
        for (row, column), value in np.ndenumerate(values):
            text = (
                f"{value:.1f}" if np.isfinite(value) else "fell" if series[row][column].status == "collapsed" else "?"
            )
            ink = "w" if abs(value / ACCELERATION_LIMIT - 1) > 0.7 else "k"
            grid.text(column, row, text, ha="center", va="center", fontsize="small", color=ink)
    figure.colorbar(image, cax=grid.inset_axes((1.02, 0, 0.025, 1)), label="deck acceleration (m/s²)", extend="max")
    return figure


def _envelopes(case: CrossingCase) -> Figure:
    figure, (radial, opening) = charts(2, height=5.5)
    radial.bar(
        np.arange(len(case.radial_envelope)) + 1,
        np.ptp(case.radial_envelope, axis=1) * 1e3,
        bottom=case.radial_envelope[:, 0] * 1e3,
    )
    radial.set(xlabel="voussoir", ylabel="movement, inwards (mm)")
    opening.plot(case.joint_opening * 1e3, ".-", label=["intrados", "extrados"])
    opening.set(xlabel="joint", ylabel="widest opening (mm)")
    legend_beside(opening)
    return figure


def _lines(case: CrossingCase) -> Figure:
    figure, (radial, stress, force) = charts(3, height=8, sharex=True)
    count = len(case.radial_envelope)
    voussoirs = sorted({count // 4, count // 2, 3 * count // 4, _most_moved(case)})
    joint = int(case.joint_opening[1:-1].max(axis=1).argmax()) + 1
    for history, style in ((case.history, "-"), (case.static_history, "--")):
        named = style == "-"
        for colour, i in enumerate(voussoirs):
            label = f"voussoir {i + 1}" if named else None
            radial.plot(history.position, history.radial[:, i] * 1e3, f"C{colour}{style}", linewidth=1, label=label)
        for end, side in enumerate(("intrados", "extrados")):
            label = f"joint {joint}, {side}" if named else None
            stress.plot(
                history.position,
                history.contact_stress[:, joint, end] / 1e3,
                f"C{end}{style}",
                linewidth=1,
                label=label,
            )
        force.plot(history.position, history.vehicle_force / 1e3, f"C0{style}", linewidth=1)
    radial.set(ylabel="displacement, inwards (mm)")
    stress.set(ylabel="contact stress (kPa)")
    force.set(xlabel=POSITION, ylabel="force of the first axle (kN/m)")
    legend_beside(radial)
    legend_beside(stress)
    return figure


def acceleration_against_limit(
    series: Series, headings: list[int], line_speed: float | None, permissible: float | None
) -> Figure:
    """Plot deck acceleration against speed [km/h], with one colour for each train in both directions."""
    figure, (axes,) = charts(height=3.4)
    figure.set_figwidth(6)  # half a page
    names = list(dict.fromkeys(cases[0].train or "" for cases in series))
    colours = dict(zip(names, cycle(TRAIN_COLOURS)))
    for cases, heading in zip(series, headings, strict=True):
        name, is_first = cases[0].train or "", heading == headings[0]
        style = {"color": colours[name], "linestyle": "-" if is_first else ":"}
        against_speed(axes, cases, "deck_acceleration", plain(name) if is_first else None, 3.6, **style)
    if len(set(headings)) > 1:
        axes.plot([], [], ":", color="0.4", label="the other way")
    axes.axhline(ACCELERATION_LIMIT, color="r", linestyle="--", label="limit")
    if line_speed:
        axes.axvline(line_speed * 3.6, color="k", linewidth=1, label="line speed")
    if line_speed and permissible:
        axes.axvline(OVERSPEED * permissible * 3.6, color="g", linestyle="-.", label=f"{OVERSPEED:g} × permissible")
    axes.set(xlabel="speed (km/h)", ylabel="deck acceleration (m/s²)", ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.1), fontsize="x-small", frameon=False)
    return figure
