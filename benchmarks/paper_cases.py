"""The paper's cases against their targets: python benchmarks/paper_cases.py [PART ...]

Parts: waves, reproduce, order, actuators (these four by default); laws, goldstone, locator.
The exit status is 1 if a target is missed.
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

from labwave.shapes.coordinates import Locator, grid_points
from labwave.shapes.outlines import flower
from labwave.simulators.media import fitzhugh_nagumo, schloegl
from labwave.simulators.offline.case_file import load_simulation, paper_case
from labwave.simulators.offline.free_wave import free_wave
from labwave.simulators.offline.record import Record, run

missed: list[str] = []


def row(name: str, value: float, low: float, high: float) -> None:
    met = low <= value <= high
    missed.extend([] if met else [name])
    print(f"{name:58} {value:10.3g}   {low:g} to {high:g}{'' if met else '   MISSED'}", flush=True)


def case(name: str, spacing: float, until: float | None = None, **control: object) -> Record:
    changes = {"grid": {"spacing": spacing}, "control": control, "output": {"frames": 6}}
    return run(load_simulation(paper_case(name), until, None, **changes))


def waves() -> None:
    for a in (0.1, 0.3):
        wave, speed = free_wave(schloegl(a)), (1 - 2 * a) / math.sqrt(2)
        x = wave.distance
        slope = -1 / math.sqrt(32) / np.cosh(x / math.sqrt(8)) ** 2
        exact = np.exp(speed * x) * slope / np.trapezoid(np.exp(speed * x) * slope**2, x)
        error = np.abs(wave.weights[0] / np.gradient(x) - exact).max() / np.abs(exact).max()
        row(f"Schloegl, a = {a}: relative error of c", abs(wave.speed / speed - 1), 0, 1e-4)
        row(f"Schloegl, a = {a}: relative error of the response", error, 0, 1e-4)
    wave = free_wave(fitzhugh_nagumo())
    row("FitzHugh-Nagumo: c against 1.16699", abs(wave.speed / 1.16699 - 1), 0, 1e-3)
    row("FitzHugh-Nagumo: alpha against 1.3387", abs(wave.alpha / 1.3387 - 1), 0, 1e-3)


def reproduce() -> None:
    for name, low, high in (("front", 2.8, 3.2), ("flower", 0, 0.15), ("boundary", 0, 0.05)):
        with tempfile.TemporaryDirectory() as folder:
            command = [
                sys.executable,
                "-m",
                "labwave",
                "reproduce",
                name,
                "--json",
                "--out",
                folder,
            ]
            start = time.perf_counter()
            result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            row(f"reproduce {name}: seconds", time.perf_counter() - start, 0, 60)
            errors = list(csv.DictReader(Path(folder, "errors.csv").read_text().splitlines()))
        row(f"reproduce {name}: final error", result["final_error"], low, high)
        if name == "flower":
            at_2 = next(each["error"] for each in errors if float(each["time"]) == 2)
            row("reproduce flower: error at t = 2", float(at_2), 0, 0.03)
        if name == "boundary":
            row(
                "without wall control: front found",
                result["without_wall_control"]["front_found"],
                0,
                0,
            )


def order() -> None:
    errors = [case("front", spacing, law="phase-exact").final_error for spacing in (1, 0.5, 0.25)]
    print("front, phase-exact, spacing 1, 0.5, 0.25:", *(f"{each:.2g}" for each in errors))
    row("front, phase-exact: final error", errors[-1], 0, 0.02)
    row("front, phase-exact: order in the spacing", math.log2(errors[-2] / errors[-1]), 1.7, 2.5)


def actuators() -> None:
    gaps = []
    for spacing in (1.0, 0.5):
        both, one = (case("flower", spacing, 2, actuators=names) for names in (["u", "v"], ["u"]))
        gaps.append(np.abs(both.last.fields[0] - one.last.fields[0]).max())
    print("flower forced on u alone, spacing 1, 0.5: u differs by", *(f"{g:.2g}" for g in gaps))
    row("flower forced on u alone: greatest difference in u", gaps[-1], 0, 0.01)
    row("flower forced on u alone: order in the spacing", math.log2(gaps[0] / gaps[1]), 0.8, 3)


def laws() -> None:
    curves = ["none", "eikonal", "eikonal-alpha", "eikonal-exact", "eikonal-general"]
    for name, until, names in (
        ("front", None, ["phase", "phase-alpha", "phase-exact", *curves]),
        ("flower", 2, curves),
    ):
        for law in names:
            record = case(name, 0.5, until, law=law)
            print(
                f"{name:7} {law:16} error {record.final_error:.2g}  S {record.score:.2g}",
                flush=True,
            )
    for law in ("phase", "eikonal"):
        record = case("front", 0.5, law=law, pinning=0.1)
        print(f"front   {law} + pinning: error {record.final_error:.2g}  S {record.score:.2g}")


def goldstone() -> None:
    file = paper_case("front").with_name("simulate-goldstone.toml")
    variants = {
        "as it is": {},
        "starting 0.05 behind": {"start_offset": -0.05},
        "given the exact speed": {"use_grid_speed": False},
        "no control": {"law": "none"},
    }
    for amplitude, (name, control) in product((1, 4), variants.items()):
        changes = {"control": control, "target": {"amplitude": amplitude}, "output": {"frames": 4}}
        record = run(load_simulation(file, None, None, **changes))
        error, clipped = record.final_error, record.last.clipped_share or 0
        print(f"amplitude {amplitude}, {name}: error {error:.3g}, clipped {clipped:.0%}")


def locator() -> None:
    points = Locator((grid_points((1080, 1920), 1.0) - (960, 540)).astype(np.float32))
    curve, times = flower(400, 60, 5), []
    for _ in range(50):
        start = time.process_time()
        near = points.near_curve(curve, band=40)
        times.append(time.process_time() - start)
    print(f"1920 x 1080, {len(near.index)} pixels in the band: {1e3 * np.median(times):.1f} ms CPU")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (waves, reproduce, order, actuators, laws, goldstone, locator)}
    for part in sys.argv[1:] or list(parts)[:4]:
        parts[part]()
    sys.exit(bool(missed))
