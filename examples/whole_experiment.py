"""A whole experiment: measure a simulated gel once, then shape two waves on it."""

import labwave

bench = labwave.Bench.model_validate(
    {
        "format": 1,
        "rig": {"driver": "simulated-gel", "camera_shape": [256, 256], "mm_per_px": 0.06},
        "optics": {"mm_per_px": 0.06},
        "light": {"background": 0.35, "min": 0.1, "max": 0.8},
        "timing": {"step_s": 2.0},
    }
)
targets = {
    "flower": {"shape": "flower", "petals": 6, "amplitude_mm": 0.5, "duration_s": 70},
    "square": {"shape": "polygon", "sides": 4, "duration_s": "auto"},
}

with labwave.Session(bench) as session:
    for name, target in targets.items():
        experiment = labwave.Experiment.model_validate({"format": 1, "target": target})
        summary = session.run(experiment, f"runs/{name}")
        print(name, summary.status, summary.message)
        steps = labwave.open_run(f"runs/{name}").table("steps")
        print(f"  worst error {steps['error_mm'].max():.3f} mm in {summary.steps} steps")
