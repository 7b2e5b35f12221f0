"""Small scenarios, and ways to run them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import springline
from springline.scenario.identity import RESOLVED, portable_copy

STONE = {"density": 2500, "young": "1 GPa", "poisson": 0.2}
G = 9.81
BRIDGES = Path(__file__).parent / "bridges"
SPRINGLINE = [sys.executable, "-m", "springline"]


def box(left, bottom, width, height):
    return [[left, bottom], [left + width, bottom], [left + width, bottom + height], [left, bottom + height]]


def block(name, outline, **keys):
    return {"name": name, "outline": np.asarray(outline, float).tolist(), "material": "stone", **keys}


def floor(left=-2.0, width=6.0):
    return block("floor", box(left, -0.5, width, 0.5), fixed=True)


def static(**keys):
    return {"kind": "static", **keys}


def dynamic(duration, **keys):
    return {"kind": "dynamic", "duration": duration, "frames": 2, **keys}


def assembly(blocks, stages, material=STONE, joint=None, **tables):
    joints = {"masonry": {"friction": 30, "stiffness": "20 GPa/m"} | (joint or {})}
    return {"blocks": blocks, "stages": stages, "materials": {"stone": material}, "joints": joints, **tables}


def run(*arguments, **keys):
    """The stages of an `assembly`, once they have run."""
    return springline.run(assembly(*arguments, **keys), backend="cpu").stages


def turned(points, angle):
    """About the origin, anticlockwise [rad]."""
    return np.asarray(points, float) @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def small_bridge(**overrides):
    """A short, soft arch with fill, on a coarse mesh: a crossing takes about a second."""
    scenario = {
        "name": "Small bridge",
        "spans": [{"span": 3.0, "rise": 0.8, "thickness": 0.2, "voussoirs": 14, "material": "stone"}],
        "fill": {"material": "gravel", "cover": 0.3, "extent": 2.2},
        "materials": {
            "stone": {"density": 2300, "young": "3 GPa", "poisson": 0.2},
            "gravel": {"density": 1900, "young": "0.1 GPa", "poisson": 0.25, "friction": 37, "cohesion": "20 kPa"},
        },
        "joints": {
            "masonry": {"friction": 40, "stiffness": "15 GPa/m"},
            "fill": {"friction": 20, "stiffness": "5 GPa/m"},
        },
        "mesh": {"through": 2, "along": 1, "fill_near": 0.25, "fill_far": 0.6, "refine": False},
        "load": {"magnitude": "20 kN/m"},
        "sweep": {"speeds": [40, 80], "passes": 2},
    }
    return springline.load(scenario, overrides)


def bare_arch(**overrides):
    """A small, soft ring on which the explicit method takes about a second for each position."""
    scenario = {
        "spans": [{"span": 2.4, "rise": 0.75, "thickness": 0.2, "voussoirs": 8, "material": "stone"}],
        "materials": {"stone": {"density": 2200, "young": "0.5 GPa", "poisson": 0.3}},
        "joints": {"masonry": {"friction": 35, "stiffness": "5 GPa/m"}},
        "mesh": {"through": 2, "along": 1, "refine": False},
        "load": {"shape": "point"},
    }
    return springline.load(springline.load(scenario, overrides).model_dump(mode="json", exclude_none=True))


def train_file(folder, axles, name="train"):
    """From pairs of a distance [m] and a load [kN]."""
    path = Path(folder) / f"{name}.csv"
    path.write_text("position (m),load (kN)\n" + "".join(f"{x:.6f},{load:.6f}\n" for x, load in axles))
    return path


def written(scenario, folder):
    """A scenario as a file, with those that it names."""
    for name, content in portable_copy(scenario).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / RESOLVED


def command(*arguments, **options):
    """Run springline as a user would."""
    return subprocess.run(
        [*SPRINGLINE, *map(str, arguments)], capture_output=True, text=True, timeout=300, check=False, **options
    )


def numbers(result):
    """Everything in results.json that must be the same however it was reached."""
    data = result if isinstance(result, dict) else json.loads(result.as_json())
    return {key: value for key, value in data.items() if key != "timing"}
