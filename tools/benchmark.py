"""Print the manual's speed table. Run nothing else meanwhile: python tools/benchmark.py [PART ...]

Speed is a ratio to tools/yardstick.c, which is run before and after each scored job, or to the first release, which is
taken from git history and runs each job just before this checkout does. It needs git, a C compiler, and Linux or macOS.
OpenSeesPy is compared if it is installed: pip install ".[benchmark]".
"""

import argparse
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from functools import cached_property
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

HERE = Path(__file__).resolve().parent
PLAIN_WORK = 3.76e9  # zone-steps for a simulated second: 15,040 zones at 4 µs
SWEEP = ["sweep", "prestwood", "--mesh", "fine", "--loads", "40kN/m", "--speeds", "10:120:10", "--frames", "none"]
PASS_SECONDS = sum(2.2 * 6.55 / speed for speed in range(10, 121, 10))
RELEASE = "d765389"
NINE_POSITIONS = ",".join(str(sixteenth / 16) for sixteenth in range(9))  # where the release stood its axle
AGAINST_THE_RELEASE = {  # each part's command, and how many times faster it is to be
    "standard": ("sweep prestwood", 3.5),
    "train": ("sweep prestwood --train HSLM-A1 --width 3.8", 3),
    "capacity": (f"capacity prestwood --at {NINE_POSITIONS}", 4),
    "steps": ("sweep prestwood --speeds 120 --passes 2 --frames none --set statics.crossing=steps", 5),
    "moving": ("capacity prestwood --moving", 5),
}
YARDSTICK_RUNS = 7
PATIENCE = 1.2  # times a target: the release is stopped once it is this far behind
EXAMPLES = ("prestwood", "viaduct", "two-ring", "stone-arch")
SURVEYED = HERE.parent / "tests" / "bridges" / "mill-lane.toml"


def row(name, measured, target=""):
    print(f"| {name} | {measured} | {target} |", flush=True)


def assembled(folder):
    """What NVIDIA's assembler says of the modules in a folder."""
    said = "".join(
        subprocess.run(
            ["ptxas", "-arch=sm_86", "-v", module, "-o", os.devnull], capture_output=True, text=True, check=True
        ).stderr
        for module in folder.glob("*.ptx")
    )
    registers = [int(count) for count in re.findall(r"Used (\d+) registers", said)]
    spilled = sum(int(count) for count in re.findall(r"(\d+) bytes spill stores", said))
    return f"{len(registers)} kernels assemble, with at most {max(registers)} registers and {spilled} bytes spilled"


class Sitting:
    def __init__(self, folder: Path, scaling_passes: int) -> None:
        self.folder, self.scaling_passes, self.rates = folder, scaling_passes, []
        compiler = [os.environ.get("CC", "cc"), "-O3", "-march=native", HERE / "yardstick.c", "-lm"]
        subprocess.run([*compiler, "-o", folder / "yardstick"], check=True)

    def yardstick(self) -> float:
        """The median of several runs, as one that is slowed by another tenant would flatter a score."""
        runs = [float(subprocess.check_output([self.folder / "yardstick"])) for _ in range(YARDSTICK_RUNS)]
        self.rates.append(statistics.median(runs))
        return self.rates[-1]

    def child(self, *line, patience=1e6, **environment):
        """Wall seconds, peak memory [MB], and the numbers that it printed. It is stopped after `patience` seconds."""
        started = time.perf_counter()
        with (self.folder / "log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, *map(str, line)], stdout=log, stderr=log, env=os.environ | environment
            )
        timer = threading.Timer(patience, process.send_signal, [signal.SIGINT])
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
        seconds, lines = time.perf_counter() - started, (self.folder / "log").read_text().splitlines()
        if status and seconds < patience:
            raise SystemExit("\n".join(lines[-20:]))
        printed = [float(word) for line in lines if line.startswith("=") for word in line.split()[1:]]
        return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed

    def command(self, *arguments, **environment):
        out = tempfile.mkdtemp(dir=self.folder)
        return self.child("-m", "springline", *arguments, "--backend", "cpu", "--out", out, **environment)[:2]

    def probe(self, *arguments):
        return self.child(HERE / "probes.py", *arguments)[1:]

    @cached_property
    def release(self):
        """The environment in which a command runs the release, whose kernels are then already compiled."""
        archive, home = self.folder / "release.tar", self.folder / "release"
        subprocess.run(["git", "-C", HERE.parent, "archive", "-o", archive, RELEASE], check=True)
        shutil.unpack_archive(archive, home)
        environment = {"PYTHONPATH": str(home / "engine"), "SPRINGLINE_CACHE": str(home / "cache")}
        self.command("modes", "prestwood", **environment)
        return environment

    @cached_property
    def checkout(self):
        """Likewise for this checkout."""
        self.command("modes", "prestwood")
        return {}

    def against_the_release(self, part):
        line, target = AGAINST_THE_RELEASE[part]
        release, now = self.release, self.command(*line.split(), **self.checkout)[0]
        patience = PATIENCE * target * now
        then = self.command(*line.split(), patience=patience, **release)[0]
        measured = f"{then / now:.1f} times the release; {now:.0f} s against {then:.0f}"
        if then >= patience:
            measured = f"over {patience / now:.1f} times; {now:.0f} s, and the release was stopped after {patience:.0f}"
        row(f"`springline {line}`", measured, target)

    def compiling(self):
        cache = str(self.folder / "cache")
        cold, warm = (self.command("modes", "prestwood", SPRINGLINE_CACHE=cache)[0] for _ in range(2))
        row("Compiling: a first run less a second", f"{cold - warm:.0f} s", "under 30 s")
        row("`springline modes prestwood`", f"{warm:.0f} s", "under 20 s")

    def sweep(self):
        line = [*SWEEP, "--passes", 5, "--backend", "cpu", "--out", tempfile.mkdtemp(dir=self.folder)]
        environment, before = self.checkout, self.yardstick()
        seconds, memory, (in_kernels, between, cpu) = self.child(HERE / "probes.py", "command", *line, **environment)
        score = 5 * PASS_SECONDS * PLAIN_WORK / seconds / ((before + self.yardstick()) / 2)
        row("The sweep", f"score {score:.1f}; {seconds:.0f} s, and {cpu:.0f} s of CPU time", "16")
        row("The sweep: peak memory", f"{memory:.0f} MB", "under 1 GB")
        waiting = f"{(seconds - in_kernels) / cpu:.1%}, of which {between / cpu:.1%} is between launches"
        row("The sweep: time with no kernel running, as a share of its CPU time", waiting, "under 3 %")

    def step(self):
        for name in (*EXAMPLES, SURVEYED):
            _, (plain, quick) = self.probe("step", name)
            row(f"The time step of `{Path(name).stem}`", f"{quick:.0f} µs; {plain:.1f} µs with nothing condensed")

    def cores(self):
        line = [*SWEEP, "--passes", self.scaling_passes, "--threads"]
        self.command("modes", "prestwood", "--threads", 1)  # each thread count compiles for itself
        (one, _), (two, memory) = self.command(*line, 1), self.command(*line, 2)
        row(
            f"Two cores against one, on the sweep with `--passes {self.scaling_passes}`",
            f"{one / two:.2f} times",
            "1.7",
        )
        row(f"The sweep with `--passes {self.scaling_passes}`: peak memory", f"{memory:.0f} MB")

    def doctor(self):
        row("`springline doctor`", f"{self.child('-m', 'springline', 'doctor')[0]:.0f} s", "under 60 s")

    def crossing(self):
        before, (_, (seconds, early, late, downloads)) = self.yardstick(), self.probe("crossing")
        score = 1.441 * PLAIN_WORK / seconds / ((before + self.yardstick()) / 2)
        row("The crossing, on one core", f"score {score:.1f}; {seconds:.0f} s", "3")
        row("The crossing: memory after a fifth of it, and at its end", f"{early:.0f} MB, {late:.0f} MB", "flat")
        row("The crossing: times that the state is read back", f"{downloads:.0f}")

    def stages(self):
        _, stages = self.probe("stages")
        names = "nodes", "zones", "condensed blocks", "contacts", "axles", "review"
        row(
            "A step on the fine mesh, by stage (µs)",
            ", ".join(f"{n} {t:.0f}" for n, t in zip(names, stages, strict=True)),
        )

    def statics(self):
        _, (seconds, cycles) = self.probe("statics")
        row("Self-weight on the fine mesh, to 1e-6", f"{seconds:.1f} s; {cycles:,.0f} cycles")

    def scale(self):
        (_, (small,)), (_, (large,)) = self.probe("slab", 15_000), self.probe("slab", 150_000)
        row("Cost of a step: 150,000 plastic zones against 15,000", f"{large / small:.1f} times", "at most 13")
        (_, few), (_, many) = self.probe("wall", 1000), self.probe("wall", 10_000)
        row("Cost of a step: a wall of 10,000 blocks against 1,000", f"{many[0] / few[0]:.1f} times", "at most 13")
        row("Cost of a contact search, likewise", f"{many[1] / few[1]:.1f} times")
        self.probe("wall_file", 10_000, self.folder / "wall.toml")
        _, memory = self.command("run", self.folder / "wall.toml")
        row("`springline run` on the wall of 10,000 blocks: peak memory", f"{memory:.0f} MB", "under 2 GB")

    def opensees(self):
        _, rate = self.probe("opensees")
        if rate:
            share = rate[0] / self.yardstick()
            row(
                "OpenSeesPy on the yardstick's triangles",
                f"score {share:.3f}; {rate[0] / 1e6:.2f} million zone-steps/s",
            )

    def gpu(self):
        """The host's side, over a driver that runs nothing."""
        driver, ptx, phases = (self.folder / name for name in ("driver", "ptx", "phases.json"))
        for folder in (driver, ptx):
            folder.mkdir(exist_ok=True)
        compiler = [os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", HERE / "stand_in_cuda.c"]
        subprocess.run([*compiler, "-o", driver / "libcuda.so"], check=True)
        ours = {"SPRINGLINE_CACHE": str(self.folder / "stand-in-cache")}

        def measured(*line, environment=ours):
            return self.child(HERE / "gpu_host.py", *line, LD_LIBRARY_PATH=str(driver), **environment)[2]

        def then_and_now(*line):
            return measured(*line, environment=self.release), measured(*line)

        then_and_now("start_up")  # fills both caches
        (builds_then, then), (builds, now) = then_and_now("start_up")
        start_up = f"{builds:.0f} build, {now:.1f} s; the release {builds_then:.0f} builds, {then:.0f} s"
        row("GPU: start-up of a default sweep", f"{start_up}: {then / now:.1f} times as long", "one build; 10")
        (then, launches_then), (now, launches) = then_and_now("step")
        row("GPU: the host's time for a step", f"{now:.0f} µs; the release {then:.0f}: {then / now:.1f} times", "6")
        row("GPU: launches a step", f"{launches:.1f}; the release {launches_then:.1f}", "at most 5")
        measured("record", phases, environment=self.checkout)
        (then, needed), (now, _) = then_and_now("replay", phases)
        launched = f"{now / needed:.2f}; the release {then / needed:.2f}"
        row("GPU: steps launched over steps needed, on `falling-arch`", launched, "under 1.3")
        for mesh in ("standard", "fine"):
            for_axles, others = measured("loops", mesh)
            trips = f"{for_axles:.0f} trips for the axles, and {others:.0f} for all else"
            row(f"GPU: longest loop of a step, under HSLM-A1 on track, {mesh} mesh", trips, "under 30")
        if shutil.which("ptxas"):
            measured("step", environment=ours | {"STAND_IN_PTX": str(ptx)})
            row("GPU: `ptxas` for sm_86", assembled(ptx))


PARTS = (
    "compiling",
    "sweep",
    "crossing",
    "stages",
    "statics",
    "cores",
    "step",
    *AGAINST_THE_RELEASE,
    "scale",
    "opensees",
    "gpu",
    "doctor",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--scaling-passes", type=int, default=1, help="of the sweeps on one and two cores")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave what the commands write")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        sitting = Sitting(arguments.keep or Path(folder), arguments.scaling_passes)
        print("| Job | Measured | Target |\n|---|---|---|")
        for part in arguments.parts or PARTS:
            if part in AGAINST_THE_RELEASE:
                sitting.against_the_release(part)
            else:
                getattr(sitting, part)()
        sitting.yardstick()
        row("The yardstick", f"{min(sitting.rates) / 1e6:.0f} to {max(sitting.rates) / 1e6:.0f} million zone-steps/s")


if __name__ == "__main__":
    main()
