import numpy as np
import pytest
from scipy.integrate import solve_ivp

import springline
from builders import G, small_bridge
from springline.bridge import mechanism
from springline.bridge.build import build
from springline.loading.collapse import damage, statics, unilateral
from springline.loading.collapse.limit_analysis.rigid_blocks import RigidBlocks
from springline.loading.prepared import PreparedModel
from springline.model.meshing import even_rows, quadrilateral
from springline.railway.traffic.trains import trains_of
from springline.scenario.schema import Damage
from verification.solving import CPU

RIGID_BLOCK_LOAD = 81.47e3  # of the stone arch at quarter span, from an independent limit analysis


def by_limit(scenario, at=0.25, **arguments):
    return springline.capacity(scenario, [at], method="limit", **arguments).cases[0]


def axle_at(prepared, x):
    return prepared.deck.place(trains_of(prepared.scenario)[0], x).load


def test_four_methods_agree_on_the_stone_arch(tmp_path):
    coarse = springline.load("stone-arch", {"mesh": {"through": 2, "along": 1, "refine": False}})
    result = springline.capacity(coarse, method="limit,unilateral,explicit,damage", backend="cpu", out=tmp_path)
    rigid, contact, explicit, damaged = result.collapse_loads
    assert rigid == pytest.approx(RIGID_BLOCK_LOAD, rel=0.005)
    assert contact == pytest.approx(RIGID_BLOCK_LOAD, rel=0.02)
    assert 0.9 * RIGID_BLOCK_LOAD < explicit <= RIGID_BLOCK_LOAD
    assert damaged == pytest.approx(90e3, rel=0.02)  # the paper's figure, to which the rate is calibrated
    assert 0 < explicit - result.cases[2].last_equilibrium_load <= 0.01 * explicit
    for case in result.cases:
        assert [hinge.side for hinge in case.hinges] == ["intrados", "extrados"] * 2
    for hinge in result.cases[0].hinges:  # the line of thrust touches the ring at each hinge
        assert result.cases[0].thrust[hinge.joint] == pytest.approx(hinge.point, abs=1e-6)
    assert len(list(tmp_path.glob("mechanism-*.png"))) == 4
    assert by_limit("stone-arch", 0.2).collapse_load == pytest.approx(87.7e3, rel=0.005)


def test_limit_analysis_finds_the_thinnest_semicircle():
    def arch(ratio):
        return springline.load(
            "stone-arch",
            {"spans.span": 2 - ratio, "spans.rise": 1 - ratio / 2, "spans.thickness": ratio, "spans.voussoirs": 72},
        )

    assert by_limit(arch(0.1080)).collapse_load > 0
    with pytest.raises(springline.InputError, match="cannot carry itself"):
        by_limit(arch(0.1070))


def test_with_crushing_each_hinge_keeps_a_stress_block_inside_the_ring():
    scenario = springline.load("stone-arch", {"joints.masonry.crushing": "2 MPa"})
    blocks = RigidBlocks.of(PreparedModel(build(scenario), CPU))
    load, forces, _ = blocks.solve(blocks.live_load(*axle_at(blocks.prepared, 9.425 / 4).axles))
    normal = forces[:, 0] + forces[:, 1]
    spare = 0.6 * forces[:, :2].min(axis=1) / normal - normal / (2 * 2e6)
    assert load < 0.9 * RIGID_BLOCK_LOAD
    assert spare.min() > -1e-5
    assert np.count_nonzero(spare < 1e-5) == 4


def test_limit_analysis_takes_the_fill_as_weight_spread_and_passive_pressure():
    scenario = small_bridge(**{"load.shape": "point"})
    structure = build(scenario)
    blocks, model = RigidBlocks.of(PreparedModel(structure, CPU)), structure.model
    ring = model.node_mass[np.isin(model.node_block, structure.bridge.voussoirs)].sum()
    # The extrados is a circle, cut into two chords for each voussoir.
    inner = (1.5**2 + 0.8**2) / 1.6
    angle = np.linspace(-1, 1, 29) * np.arcsin(1.5 / inner)
    over = np.trapezoid(1.3 - ((inner + 0.2) * np.cos(angle) - (inner - 0.8)), (inner + 0.2) * np.sin(angle))
    assert -blocks.dead[1::3].sum() == pytest.approx(G * (ring + 1900 * over), rel=2e-3)
    on_voussoirs = -blocks.live_load(*axle_at(blocks.prepared, 1.5).axles)[1::3]
    assert on_voussoirs == pytest.approx([0] * 6 + [0.5, 0.5] + [0] * 6)  # 0.3 m of cover spreads it over 0.32 m
    bare, spread = (by_limit(small_bridge(limit={"passive": 0, "passive_cohesion": 0, "spread": s})) for s in (0, 0.5))
    assert bare.collapse_load < spread.collapse_load < by_limit(small_bridge()).collapse_load


@pytest.mark.parametrize("friction", [30.96, 15])
def test_unilateral_contact_is_complementary_to_round_off(friction):
    scenario = springline.load("stone-arch", {"spans.voussoirs": 16, "joints.masonry.friction": friction})
    prepared = PreparedModel(build(scenario), CPU)
    joints = unilateral.Joints.of(prepared)
    follower = unilateral.Path(
        joints, statics.surface_forces(scenario, prepared.model, axle_at(prepared, 9.425 / 4)).ravel()
    )
    path, collapsed = follower.follow(1e7)
    assert collapsed
    for solution in path:
        gap, force = (joints.relative @ follower.displacement(solution).ravel())[: joints.count], solution.normal
        scale = np.abs(follower.displacement(solution)).max()
        assert gap.min() > -1e-9 * scale and force.min() > -1e-9 * force.max()
        assert np.abs(gap * force).max() < 1e-9 * scale * force.max()
        assert np.all(np.abs(solution.shear) <= np.tan(np.radians(friction)) * force + 1e-9 * force.max())


def test_a_joint_that_would_crush_gets_a_warning():
    thin, thick = (
        springline.capacity(springline.load("prestwood-test", {"spans.thickness": t}), method="limit")
        for t in (0.22, 0.7)
    )
    assert not thin.warnings
    assert any("may crush first" in warning for warning in thick.warnings)


def test_a_slippery_arch_fails_by_sliding():
    scenario = springline.load("stone-arch", {"spans.voussoirs": 16, "joints.masonry.friction": 15})
    result = springline.capacity(scenario, method=["limit", "unilateral"])
    assert [case.failure for case in result.cases] == ["sliding", "sliding"]
    assert result.collapse_loads[1] <= result.collapse_loads[0] * (1 + 1e-6) < 0.7 * RIGID_BLOCK_LOAD
    assert any("Sliding governs" in warning for warning in result.warnings)


def damage_field(cells, **law):
    mesh = quadrilateral(np.array([[0, 0], [1, 0], [1, 0.1], [0, 0.1]]), even_rows(cells), even_rows(2))
    return mesh.points, damage.DamageField.of(
        mesh.points, mesh.cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), Damage(**law)
    )


@pytest.mark.parametrize(
    ("strain", "tensile_squared"), [((1e-5, -3e-5), 1e-10), ((1e-5, 1e-5), 2e-10), ((-1e-4, -1e-4), 0)]
)
def test_damage_under_uniform_strain_follows_the_differential_equation(strain, tensile_squared):
    points, field = damage_field(4, recovery=0.05)
    zeta = np.full(len(points), 0.9)
    for _ in range(1500):
        zeta = field.after_a_step(zeta, points * strain)
    exact = solve_ivp(lambda t, z: 0.05 * (1 - z) / z - 2.5e9 * tensile_squared + 7e-4, (0, 1.5), [0.9], rtol=1e-10).y[
        0, -1
    ]
    assert zeta == pytest.approx(exact, abs=1e-4)
    assert field.after_a_step(zeta, points * 1e-2) == pytest.approx(0.01)
    assert field.after_a_step(np.ones(len(points)), 0 * points) == pytest.approx(1, abs=1e-12)


def test_damage_diffuses_as_the_heat_equation_says():
    points, field = damage_field(40, recovery=0, threshold=0, diffusion=0.1)
    wave = 0.3 * np.cos(np.pi * points[:, 0])
    zeta = 0.5 + wave
    for _ in range(1000):
        zeta = field.after_a_step(zeta, 0 * points)
    assert zeta == pytest.approx(0.5 + wave * np.exp(-0.1 * np.pi**2), abs=2e-4)


def test_a_method_says_what_it_cannot_handle_and_which_can():
    with pytest.raises(
        springline.InputError, match=r"unilateral cannot handle fill\. Use explicit or limit, which can"
    ):
        springline.capacity("prestwood", method="unilateral")
    result = springline.capacity("prestwood", [0.25], method="limit,damage")
    assert result.methods == ["limit"]
    assert any("damage cannot handle fill" in warning for warning in result.warnings)
    assert any("takes the foundations as rigid" in warning for warning in result.warnings)


def test_a_joint_that_closes_as_the_load_moves_on_is_no_hinge():
    structure = build(small_bridge())
    model, bridge = structure.model, structure.bridge
    before, after = np.zeros((2, len(model.blocks)))
    before[bridge.voussoirs[4:9]], after[bridge.voussoirs[5:9]] = (
        0.01,
        0.05,
    )  # a hinge moves from joint 4 to 5
    found = mechanism.describe(model, bridge, np.zeros((len(model.blocks), 2)), after - before, turned=before).hinges
    assert [(hinge.joint, hinge.side) for hinge in found] == [(5, "extrados"), (9, "intrados")]


def test_positions():
    def positions(scenario):
        return {case.position for case in springline.capacity(scenario, method="limit").cases}

    half, whole = ({i / 16 for i in range(count)} for count in (9, 17))
    assert half <= positions("prestwood") and max(positions("prestwood")) == 0.5
    assert whole <= positions(small_bridge(defects=[{"kind": "lost-mortar", "joints": 5, "depth": 0.1}]))
    assert max(positions(small_bridge(track={"sleeper_spacing": 0.65}))) == 0.5
    with pytest.raises(springline.InputError, match="has 25, which is off the model"):
        springline.capacity("prestwood", [25])
    beyond = springline.capacity("prestwood", [-0.6], method="limit")
    assert beyond.cases[0].collapse_load is None
    assert any("Nothing fails" in warning for warning in beyond.warnings)


def test_defects_lower_the_capacity():
    arch = springline.load(
        "stone-arch",
        {
            "spans.voussoirs": 12,
            "mesh": {"through": 3, "along": 2, "refine": False},
            "joints.masonry.stiffness": "20 GPa/m",
        },
    )

    def loads(*defects, method="explicit", **overrides):
        return springline.capacity(
            springline.load(arch, {"defects": list(defects), **overrides}), method=method, backend="cpu"
        ).collapse_loads

    (sound,) = loads()
    explicit, rigid = loads({"kind": "lost-mortar", "joints": [1, 8, 9], "depth": 0.2}, method="explicit,limit")
    assert 0.9 * rigid < explicit <= 1.01 * rigid < 0.85 * sound
    assert loads({"kind": "movement", "support": "right support", "by": [0.1, 0]})[0] < 0.95 * sound
    rotten = {"density": 2200, "young": "1 GPa", "poisson": 0.2, "friction": 30, "cohesion": "150 kPa"}
    weak = {"kind": "material", "blocks": ["voussoir 4", "voussoir 5"], "material": "rotten"}
    assert loads(weak, plane="strain", **{"materials.rotten": rotten})[0] < 0.9 * sound


def test_separation_lowers_the_capacity_and_a_neighbouring_span_joins_the_mechanism():
    bonded = by_limit(springline.load("two-ring", {"spans.separated": False}), 0.3)
    assert by_limit("two-ring", 0.3).collapse_load < 0.8 * bonded.collapse_load
    viaduct = by_limit("viaduct", 0.5)
    assert len({hinge.joint // 25 for hinge in viaduct.hinges}) > 1
    assert viaduct.factor == pytest.approx(viaduct.collapse_load / (170e3 / 4))


def test_it_is_said_when_the_fill_fails():
    """Under a strip on clay, Prandtl's (2 + π) c, which a coarse mesh overestimates."""
    clay = {
        "fill.friction": 0,
        "fill.cohesion": "50 kPa",
        "fill.tension": "1 MPa",
        "load.shape": "uniform",
        "load.length": 0.6,
    }
    scenario = small_bridge(**clay, **{"mesh.fill_far": 0.15, "mesh.fill_near": 0.15, "joints.fill.friction": 60})
    result = springline.capacity(scenario, [-0.35], backend="cpu")
    assert result.cases[0].failure == "fill"
    assert 0.97 < result.collapse_loads[0] / (5.14 * 50e3 * 0.6) < 1.3
    assert "in the fill" in result.answer()[0]


def test_a_moving_load_fails_where_and_when_the_weakest_fixed_one_does():
    arch = {"spans.span": 2.4, "spans.rise": 0.75, "spans.thickness": 0.2, "spans.voussoirs": 8, "mesh.through": 2}
    scenario = springline.load(
        "stone-arch", arch | {"materials.stone.young": "0.5 GPa", "joints.masonry.stiffness": "5 GPa/m"}
    )
    rigid = springline.capacity(springline.load(scenario, {"capacity.at": None}), method="limit").weakest("limit")
    (case,) = springline.capacity(scenario, moving=True, backend="cpu").cases
    standing = springline.capacity(scenario, rigid.position, backend="cpu").cases[0].collapse_load
    assert 0.97 * standing < case.crossed_load < case.collapse_load <= 1.01 * standing
    assert case.assessment_load < rigid.collapse_load  # the arch deflects
    assert min(abs(case.position - p) for p in (rigid.position, 1 - rigid.position)) < 0.05


def test_the_1987_test_is_met_on_the_first_mesh():
    """Page broke Prestwood bridge with 228 kN on 3.8 m of width, by four hinges. 20 % is this project's tolerance.

    The refined load misses it, on the safe side: see docs/validation.md.
    """
    (case,) = springline.capacity(springline.load("prestwood-test", {"mesh.refine": False}), backend="cpu").cases
    assert case.collapse_load == pytest.approx(228e3 / 3.8, rel=0.2)
    assert (case.failure, len(case.hinges)) == ("hinges", 4)


def test_not_converging_is_not_standing():
    arch = {"spans.voussoirs": 8, "mesh.through": 2, "mesh.condense": False, "statics.most_cycles": 3000}
    result = springline.capacity(springline.load("stone-arch", arch), backend="cpu")
    (case,) = result.cases
    assert case.assessment_load == case.last_equilibrium_load < case.collapse_load / 1.1
    assert result.as_dict()["assessment_load"] == case.assessment_load
    assert f"assessment capacity is {case.assessment_load / 1e3:.4g} kN/m" in result.answer()[-1]
    assert any("Not converging is not standing" in warning for warning in result.warnings)
