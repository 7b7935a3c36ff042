"""A run folder with every file that a real one has, made without running anything."""

import numpy as np

from labwave.devices import Frame
from labwave.storage.runs.writer import RunWriter
from labwave.storage.wave_file import wave_content
from labwave.waves.light_response import LightResponse
from labwave.waves.wave import Wave

VIEW_MM = 12.0
SETTINGS = {
    "bench": {"rig": {"driver": "simulated-gel"}, "timing": {"step_s": 1.0}},
    "experiment": {"target": {"shape": "flower"}, "control": {"law": "auto", "feedback": False}},
}


def pulse(ahead_mm):
    return np.exp(-(((ahead_mm + 0.25) / 0.3) ** 2))


def make_run(folder, steps=4, shape=(48, 64), summary=None, note="All is well."):
    """A flower, off centre in a view that is not square. `summary=False` leaves that file out."""
    mm_per_px = VIEW_MM / shape[1]
    y, x = np.indices(shape) * mm_per_px
    place, centre = x + 1j * y, 5.0 + 4.2j
    resting = 2000 * (1 - 0.03 * x)
    angle = np.linspace(0, 2 * np.pi, 15 + shape[0], endpoint=False)
    distance = np.linspace(-1.5, 1, 21)
    response = LightResponse((0.1, 0.35, 0.8), (0.06, 0.045, 0.03), 0.35, 4.0, 6.0, (1e-3,) * 3)
    wave = Wave(distance, pulse(distance), 0.045, 4e-4, 0.5, 0.15, (12, 9), response=response)
    with RunWriter(folder, mm_per_px) as run:
        run.document("settings", SETTINGS)
        run.event(0, "phase", "quiet")
        run.frame(Frame((resting + 100).astype("u2"), 0), "quiet")
        run.arrays("reference", reference=resting + 100, dark=np.full(shape, 100))
        run.document("wave", wave_content(wave))
        run.event(1, "warning", note)
        run.event(10, "phase", "control")
        for step in range(steps):
            part = (step + 1) / steps

            def radius(angle, part=part):
                return 1.5 + part * (1.5 + 0.4 * np.cos(5 * angle))

            shown = pulse(abs(place - centre) - radius(np.angle(place - centre)))
            image = (resting * (1 + 0.15 * shown) + 100).astype("u2")
            index = run.frame(Frame(image, 10.0 + step), "control")
            target = centre + radius(angle) * np.exp(1j * angle)
            front = np.where(abs(angle - 2) < 0.15, complex(np.nan, np.nan), target + 0.01)
            curves = {"target_x_mm": target.real, "target_y_mm": target.imag}
            curves |= {"front_x_mm": front.real, "front_y_mm": front.imag}
            run.rows("fronts", {"step": step, **curves})
            errors = {"error_mm": 0.01 * part, "uncontrolled_error_mm": 0.28 * part}
            row = {"step": step, "time_s": float(step), "late": step == 1, "frame": index}
            run.row("steps", {**row, **errors, "clipped_fraction": 0.0, "image_hash": "12e45"})
        run.arrays("last_image", image=(150 + 80 * shown[:, ::-1]).astype("u1"))
        if summary is not False:
            figures = {"steps": steps, "speed_mm_per_s": 0.045, "width_mm": 0.5}
            figures |= {"final_error_mm": 0.01, "uncontrolled_error_mm": 0.28}
            about = {"status": "completed", "law": "pinned", "feedback": False, "simulated": True}
            run.document("summary", {**about, **figures, "warnings": [note], **(summary or {})})
    return folder
