"""Pictures of collapse."""

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from springline.bridge.build import Structure
from springline.model.geometry import Array, length
from springline.output.capacity_case import CapacityCase, LastMesh
from springline.output.film import FrameSeries
from springline.output.plots import drawing
from springline.railway.governing import governing, weakness

MOST_CURVES = 18
LEAST_MOVEMENT_IN_VIEW = 0.1  # of the largest movement: the view of a mesh takes in all that moves further


def mechanism(structure: Structure, case: CapacityCase) -> Figure:
    movement = case.mechanism
    if case.last_mesh:
        structure, movement = case.last_mesh.structure, case.last_mesh.mechanism
    model, bridge = structure.model, structure.bridge
    assert bridge and movement is not None and case.position is not None
    moved = movement * min(0.03 * bridge.shortest_span, bridge.thickness) / length(movement).max()
    points, surface = model.points + moved, model.points[model.surface]
    arrow = np.array([0, 0.12 * bridge.shortest_span])

    def on_surface(positions: ArrayLike) -> Array:
        xs = np.asarray(positions, float) * bridge.span
        return np.column_stack([xs, np.interp(xs, *surface.T)])

    tips, lengths = (
        on_surface(case.axle_positions),
        [on_surface(np.linspace(*ends, 30)) for ends in case.loaded_lengths],
    )
    solid = np.array([block.role in ("voussoir", "pier", "backing", "block") for block in model.blocks]) & ~model.fixed
    shown = solid[model.node_block]
    corners = np.vstack(
        [points[shown], tips + arrow, *lengths, points[shown].min(axis=0) - 0.08 * bridge.shortest_span]
    )
    figure, (axes,) = drawing.to_scale(np.vstack([corners, points[shown].max(axis=0) + 0.08 * bridge.shortest_span]))
    drawing.draw_blocks(axes, model, points)

    def carried(joint: int, point: np.ndarray) -> np.ndarray:
        """A point of a joint, moved with the joint."""
        ends = bridge.joints[joint]
        return point + np.mean(
            [moved[model.nearest(model.nodes_of(b), point)] for b in (ends.left, ends.right)], axis=0
        )

    if case.thrust is not None:
        rings = np.array([joint.ring for joint in bridge.joints])
        for ring in np.unique(rings):
            line = np.array([carried(j, case.thrust[j]) for j in np.flatnonzero(rings == ring).tolist()])
            axes.plot(*line.T, "b", linewidth=1.3, label="line of thrust" if ring == 0 else None)
    pivots = [carried(hinge.joint, hinge.point) for hinge in case.hinges] + [hinge.point for hinge in case.other_hinges]
    if pivots:
        axes.plot(*np.array(pivots).T, "o", color="r", markerfacecolor="w", markersize=7, label="hinge", zorder=2.5)
    if case.crushing:
        blocks = [
            [end if zone.joint is None else carried(zone.joint, end) for end in zone.ends] for zone in case.crushing
        ]
        axes.add_collection(LineCollection(blocks, colors="darkorange", linewidths=5, zorder=3, label="crushing"))
    if case.sliding:
        axes.plot(*np.array([seam.point for seam in case.sliding]).T, "mx", markersize=5, label="sliding")
    for tip in tips:
        axes.annotate(
            "", tuple(tip), tuple(tip + arrow), arrowprops={"arrowstyle": "-|>", "color": "r", "linewidth": 2}
        )
    for x, y in (stretch.T for stretch in lengths):
        axes.fill_between(x, y, y + arrow[1] / 3, color="r", alpha=0.4, linewidth=0)
    axes.legend(loc="lower center", ncols=4, fontsize="small")
    axes.set_title(f"{case.method}: {(case.collapse_load or 0) / 1e3:.4g} kN/m", fontsize="medium")
    return figure


def last_mesh(mesh: LastMesh, case: CapacityCase) -> Figure:
    """Draw the zones of a refined case, coloured by how far they move in its mechanism."""
    model, bridge = mesh.structure.model, mesh.structure.bridge
    assert bridge and mesh.mechanism is not None
    share = length(mesh.mechanism) / length(mesh.mechanism).max()
    points = model.points + mesh.mechanism * bridge.thickness / 4 / length(mesh.mechanism).max()
    moving = points[share > LEAST_MOVEMENT_IN_VIEW]
    figure, (axes,) = drawing.to_scale(_view_of(moving, bridge.thickness))
    drawing.draw_blocks(axes, model, points)
    zones = model.zones[~model.fixed[model.zone_block]]
    triangles = Triangulation(points[:, 0], points[:, 1], zones)
    field = axes.tripcolor(triangles, share, shading="gouraud", cmap="YlOrRd", vmin=0, vmax=1)
    axes.triplot(triangles, color="#333", linewidth=0.1)
    rims = [points[rim] for rim in drawing.outlines(model)]
    axes.add_collection(PolyCollection(rims, facecolors="none", edgecolors="#222", linewidths=0.5, zorder=3))
    figure.colorbar(field, label="movement, over the largest", shrink=0.8)
    axes.set_title(f"{model.zone_count:,} zones: {(case.collapse_load or 0) / 1e3:.4g} kN/m", fontsize="medium")
    return figure


def _view_of(points: Array, thickness: float) -> Array:
    """The lowest and the highest corner of a view of these points, with a margin of at least the ring's thickness."""
    margin = max(0.15 * np.ptp(points, axis=0).max(), 2 * thickness)
    return np.array([points.min(axis=0), points.max(axis=0)]) + margin * np.array([[-1, -0.5], [1, 0.15]])


def against_zones(cases: list[CapacityCase]) -> Figure:
    """Plot each refined case's load on each of its meshes, with the estimated error below the last."""
    figure, (axes,) = drawing.charts(height=3.6)
    for case in cases:
        zones, loads = np.array([(one.zones, one.load) for one in case.refinements], float).T
        by_davis = np.array([one.davis_strength for one in case.refinements])
        label = drawing.plain(f"{case.train or 'the load'} at {case.place}")
        (line,) = axes.plot(zones, loads / 1e3, "o-", label=label)
        colour = line.get_color()
        axes.plot(zones[by_davis], loads[by_davis] / 1e3, "o", color=colour, markerfacecolor="w")
        if case.assessment_load is not None:
            axes.plot([zones[-1]] * 2, [loads[-1] / 1e3, case.assessment_load / 1e3], ":_", color=colour, markersize=12)
    axes.plot([], [], "k:_", markersize=12, label="down to the assessment capacity")
    if any(case.davis_strength for case in cases):
        axes.plot([], [], "ko", markerfacecolor="w", label="with Davis's strength")
    axes.set(xlabel="zones", ylabel="collapse load (kN/m)", xlim=(0, None))
    drawing.legend_beside(axes)
    return figure


def damage(series: FrameSeries, case: CapacityCase) -> Figure:
    assert series.model
    model, frame = series.model, series.frames[-1]
    points = model.points + drawing.magnification(model, frame.displacement) * frame.displacement
    figure, (axes,) = drawing.to_scale(points)
    field = axes.tripcolor(
        points[:, 0],
        points[:, 1],
        np.asarray(frame.damage),
        triangles=model.zones,
        shading="gouraud",
        cmap="inferno",
        vmin=0,
        vmax=1.15,
    )
    figure.colorbar(field, label="ζ, the share of stiffness left", shrink=0.8).ax.set_ylim(0, 1)
    axes.set_title(f"damage: {(case.collapse_load or 0) / 1e3:.4g} kN/m", fontsize="medium")
    return figure


def against_position(every: list[CapacityCase], searched: bool) -> Figure:
    figure, (axes,) = drawing.charts()
    by_train = every[0].train is not None

    def unit(case: CapacityCase) -> float:
        return case.nominal_load if by_train else 1e3

    for method, train in dict.fromkeys((case.method, case.train) for case in every):
        cases = sorted((c for c in every if (c.method, c.train) == (method, train)), key=lambda c: c.position or 0)
        positions, label = [case.position or 0 for case in cases], _label(method, train)
        loads = np.array([(case.collapse_load, case.last_equilibrium_load) for case in cases], float) / unit(cases[0])
        style = "o" if by_train and searched else "o-"  # a search passes over what it has seen before
        first = np.array([(c.refinements[0].load if c.refinements else c.collapse_load) for c in cases], float)
        is_refined = np.array([bool(case.refinements) for case in cases])
        label += ", first mesh" if is_refined.any() else ""
        (line,) = axes.plot(
            positions, first / unit(cases[0]), style, markersize=3 if len(cases) > 40 else 4, label=label
        )
        if is_refined.any():
            refined = np.array(positions)[is_refined], loads[is_refined, 0]
            axes.plot(*refined, "*", color=line.get_color(), markersize=11, label="refined")
        elif method == "explicit" and style != "o":
            axes.plot(positions, loads[:, 1], "--", color=line.get_color(), linewidth=1, label="last equilibrium")
        if in_fill := [
            (case.position, load) for case, load in zip(cases, loads[:, 0], strict=True) if case.failure == "fill"
        ]:
            axes.plot(*np.array(in_fill).T, "ks", fillstyle="none", markersize=10, label="the fill fails")
    lowest = (governing(every).collapse_load or 1e3) / unit(governing(every))
    axes.set(
        xlabel="position, x / span",
        ylabel="factor at collapse" if by_train else "collapse load (kN/m)",
        ylim=(0, min(axes.get_ylim()[1], 10 * lowest)),
    )
    drawing.legend_beside(axes)
    return figure


def curves(every: list[CapacityCase], weakest: list[CapacityCase]) -> Figure:
    figure, (axes,) = drawing.charts()
    cases = sorted(every, key=weakness)[:MOST_CURVES]
    for case in sorted(cases, key=lambda case: case.position or 0):
        label = _label(case.method, case.train, f"at {case.place}")
        if len(case.curve):
            axes.plot(*(case.curve * [1e3, 1e-3]).T, ".-" if len(case.curve) < 40 else "-", linewidth=1.2, label=label)
        elif case.collapse_load and any(case is other for other in weakest):
            axes.axhline(case.collapse_load / 1e3, color="k", linestyle="--", linewidth=1, label=label)
    axes.set(xlabel="deflection (mm)", ylabel="load (kN/m)", xlim=(0, None), ylim=(0, None))
    drawing.legend_beside(axes)
    return figure


def _label(*parts: str | None) -> str:
    return drawing.plain(" ".join(filter(None, parts)))
