import csv
import json
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import springline
from builders import G, assembly, block, box, dynamic, floor, static
from springline.study.folder import Folder, safe_name

HOSTILE = '=1+1 </script><img src=x onerror="document.title=666"> $\\frac$ & ../..'


def series(folder, name):
    """Each frame's time and its grid, by VTK's own reader."""
    for entry in ElementTree.parse(folder / "frames" / f"{name}.pvd").iter("DataSet"):
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(folder / "frames" / entry.get("file")))
        reader.Update()
        yield float(entry.get("timestep")), reader.GetOutput()


def arrays(data):
    return {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)) for i in range(data.GetNumberOfArrays())}


def test_vtk_reads_a_crossing_in_real_time(small_sweep):
    worst = max(small_sweep.cases, key=lambda case: case.peak_radial)
    times, grids = zip(*series(small_sweep.folder, "blocks"), strict=True)
    assert (times[0], times[-1]) == pytest.approx((0, worst.history.time[-1]), rel=0.01)
    assert pytest.approx(2.2 * 3 / worst.speed) in times  # the end of the route
    assert np.all(np.diff(times) > 0)
    assert set(arrays(grids[30].GetPointData())) == {"displacement", "velocity"}
    zones = arrays(grids[30].GetCellData())
    assert set(zones) == {"stress", "principal_stress", "plastic_strain", "material", "block"}
    tensors = zones["stress"][:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    assert zones["principal_stress"] == pytest.approx(np.linalg.eigvalsh(tensors)[:, ::-1], abs=1)
    assert np.abs(zones["stress"][zones["block"] == 7]).max() > 5e4  # inside a condensed voussoir
    time, load = list(series(small_sweep.folder, "load"))[30]
    force, x = arrays(load.GetPointData())["force"][:, 1], vtk_to_numpy(load.GetPoints().GetData())[:, 0]
    sprung = np.interp(time, worst.history.time, worst.history.vehicle_force)
    assert (force.sum(), force @ x / force.sum()) == pytest.approx((-sprung, -1.8 + worst.speed * time), rel=0.01)
    contacts = arrays(list(series(small_sweep.folder, "contacts"))[30][1].GetPointData())
    assert {"normal_stress", "shear_stress", "opening", "slip", "state"} <= set(contacts)
    assert np.all(contacts["normal_stress"][contacts["opening"] > 0] == 0)


def test_results_json_has_the_promised_keys(small_sweep):
    results = json.loads((small_sweep.folder / "results.json").read_text(), parse_constant=pytest.fail)
    assert {"format", "version", "analysis", "backend", "precision", "zones", "warnings", "timing"} <= set(results)
    promised = {
        "speed",
        "load",
        "status",
        "peak_radial",
        "static_peak_radial",
        "daf_global",
        "daf_local",
        "energy_error",
    }
    assert promised <= set(results["cases"][0])
    assert {"load", "speed", "daf", "at_range_end"} <= set(results["critical_speeds"][0])


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    stages = [static(name=HOSTILE), dynamic(0.01)]
    scenario = assembly(
        [floor(), block(HOSTILE, box(0, 0, 0.2, 2))], stages, name=HOSTILE, gauges=[{"name": HOSTILE, "block": HOSTILE}]
    )
    return springline.run(scenario, backend="cpu").save(tmp_path_factory.mktemp("hostile"))


def test_frames_hold_the_stress_of_a_column_under_its_weight(hostile):
    grid = list(series(hostile, "blocks"))[1][1]
    zones = arrays(grid.GetCellData())
    # Friction under its base squeezes it: the mean σxx is Σ x fx over its area.
    base = list(series(hostile, "contacts"))[1][1]
    arms = vtk_to_numpy(base.GetPoints().GetData())[:, 0] - 0.1
    squeeze = -np.abs(arms * arrays(base.GetPointData())["force"][:, 0]).sum() / 0.4
    assert zones["stress"][zones["block"] == 1].mean(axis=0) == pytest.approx(
        [squeeze, -2500 * G, 0.2 * (squeeze - 2500 * G), 0, 0, 0], abs=100
    )


def test_names_stay_text_in_csv_files(hostile):
    cells = [
        cell for path in hostile.glob("*.csv") for row in csv.reader(path.read_text().splitlines()) for cell in row
    ]
    assert {cell for cell in cells if "script" in cell} == {"'" + HOSTILE}


@given(st.text())
def test_any_text_makes_a_plain_file_name(text):
    assert re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", safe_name(text))


def test_the_report_works_in_a_browser_and_names_stay_text(hostile, tmp_path, needs):
    page = (hostile / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:)', page)
    drive = """<script>
        slider.value = slider.max;
        slider.dispatchEvent(new Event("input"));
        const inked = pen.getImageData(0, 0, canvas.width, canvas.height).data.some(value => value);
        const broken = [...document.images].filter(image => !image.src.startsWith("data:image/png")).length;
        const heading = encodeURIComponent(document.querySelector("h1").textContent);
        document.body.innerHTML = JSON.stringify([inked, clock.textContent, broken, heading]);
    </script>"""
    (tmp_path / "alone.html").write_text(page.replace("</body>", drive + "</body>"), encoding="utf-8")
    quiet = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    line = [needs("chromium"), "--headless", "--no-sandbox", *quiet, "--dump-dom", (tmp_path / "alone.html").as_uri()]
    shown = subprocess.run(line, capture_output=True, text=True, timeout=120, check=True).stdout
    inked, time, broken, heading = json.loads(re.search(r"<body>(\[.*\])", shown)[1])
    assert (inked, time, broken, unquote(heading)) == (True, "0.01", 0, HOSTILE)


def test_the_report_is_made_again_from_stored_results(small_sweep, tmp_path):
    copy = shutil.copytree(small_sweep.folder, tmp_path / "moved")
    (copy / "report.html").unlink()
    assert springline.report(copy).read_bytes() == (small_sweep.folder / "report.html").read_bytes()
    with pytest.raises(springline.InputError, match=r"holds no results\.json"):
        springline.report(tmp_path)


def test_other_work_is_never_overwritten(tmp_path):
    (tmp_path / "frames").mkdir()
    for name in ("notes.txt", "frames/mine.vtu"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(springline.InputError, match="holds other files"), Folder(tmp_path, "first"):
        pass
    assert not (tmp_path / ".springline").exists()
    with Folder(tmp_path, "first", force=True) as folder:
        folder.write("frames/ours.vtu", "ours")
        with pytest.raises(springline.InputError, match="is not springline's"):
            folder.write("notes.txt", "ours")
    with Folder(tmp_path, "second", force=True):
        left = {str(path.relative_to(tmp_path)): path.read_text() for path in tmp_path.glob("[!.]*/*")} | {
            "": (tmp_path / "notes.txt").read_text()
        }
    assert left == {"frames/mine.vtu": "mine", "": "mine"}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, ParaView must start in the frames' folder")
def test_the_paraview_script_finds_its_frames_when_it_is_run_as_text(small_sweep, tmp_path):
    """As ParaView's window runs it: with no file name and no arguments. This is its part before any drawing."""
    script = small_sweep.folder / "frames" / "view.py"
    start = script.read_text().split("def series")[0].replace("from paraview import simple as pv", "sys.argv = []")
    line = [sys.executable, "-c", f"{start}print(HERE)", f"--script={script}"]
    assert subprocess.check_output(line, cwd=tmp_path, text=True).strip() == str(script.parent.resolve())
