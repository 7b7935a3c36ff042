"""A small, quick bench for tests of the procedure: a whole run takes a few seconds."""

from labwave.rig.opening import open_rig
from labwave.settings import Bench, Experiment
from labwave.settings.bench import Light, Timing


def toy_bench(light=(), timing=(), **rig):
    return Bench.model_validate(
        {
            "format": 1,
            "rig": {
                "driver": "simulated-gel",
                "mm_per_px": 0.08,
                "camera_shape": [144, 160],
                "projector_shape": [120, 160],
                "blur": 0.5,
                **rig,
            },
            "optics": {"mm_per_px": rig.get("mm_per_px", 0.08)},
            "light": {"background": 0.35, "min": 0.1, "max": 0.8, **dict(light)},
            "timing": {"step_s": 2.0, **dict(timing)},
        }
    )


def untold(**rig):
    """With no levels and no step."""
    return toy_bench(**rig).model_copy(update={"light": Light(), "timing": Timing()})


def toy_experiment(wave=(), control=(), **target):
    flower = {"shape": "flower", "petals": 4, "amplitude_mm": 0.4, "duration_s": 50}
    return Experiment.model_validate(
        {
            "format": 1,
            "wave": dict(wave),
            "target": target if "shape" in target else {**flower, **target},
            "control": dict(control),
        }
    )


def toy_rig(**rig):
    return open_rig(toy_bench(**rig))
