"""The first day at an unknown bench, judged by the simulator's truth.

    python benchmarks/first_day.py CASES [FIRST [COUNT]] [--law none] [--feedback]

unknown  random gels with three to six flaws; labwave is told only mm_per_px
given    even three-variable gels; labwave is told the levels and the step
flaws    one three-variable gel with each of the named troubles
resting  gels with flaws and no wave, which must be found at rest with no fence
valves   random valves; labwave is told only mm_per_px
demo     the size of the demo's folder
large    the same with a camera of 4 Mpx

The gels' target is a five-petalled flower. Its amplitude, 0.35 of the true width, is the one thing
taken from the truth; labwave chooses the duration. A passage is the true width over the true speed
at the start, under the background that the run used. Errors are those of the last frame.
"""

import argparse
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from valve_accuracy import letter_c, random_valve

from labwave import Bench, Experiment, Session, run
from labwave.errors import LabwaveError, NoWaveError
from labwave.experiment.gel.rest import come_to_rest
from labwave.experiment.gel.state import GelState
from labwave.measure.motion import WaveScale
from labwave.rig.opening import open_rig
from labwave.settings.demo import demo_settings
from labwave.simulators.bench import GelSettings, random_bench, truth
from labwave.simulators.bench.presets import light_limits
from labwave.simulators.bench.samples import gel_sample
from labwave.simulators.scoring import Judge

FIRST_SEED = 6000
PIXELS_PER_WIDTH = 18

FLAWS = {
    "gamma": {"camera_gamma": 2.2},
    "jpeg": {"jpeg_quality": 85, "bit_depth": 8},
    "bands": {"rolling_bands": 0.03},
    "flicker": {"flicker": 0.01},
    "shake": {"shake_px": 0.2},
    "glare": {"glare": 3.0},
    "faint": {"contrast": 0.07, "bit_depth": 8},
    "slow devices": {"latency_s": 0.1, "exposure_s": 0.1},
    "auto-exposure": {"auto_exposure": True},
    "gain drift": {"gain_drift_per_hour": -0.2},
    "dish": {"dish": 0.98},
    "uneven": {"uneven_light": 0.1},
    "bubbles": {"bubbles": 10},
    "ageing": {"slowing_per_hour": 0.25, "fading_per_hour": 0.4},
    "obstacles": {"obstacles": 2},
    "pacemaker": {"pacemakers": 1},
    "dark surround": {"dark_surround": True, "coverage": 0.97},
    "lag": {"light_lag_s": 3.0},
    "activation": {"light_activation": 0.1},
    "sudden rise": {"overshoot": 0.5},
}
SOURCES = ("pacemaker", "dark surround")

PLAIN_GEL = {
    "format": 1,
    "rig": {
        "driver": "simulated-gel",
        "medium": "oregonator3",
        "mm_per_px": 0.045,
        "camera_shape": [280, 320],
        "projector_shape": [300, 400],
    },
    "optics": {"mm_per_px": 0.045},
    "light": {"background": 0.49, "min": 0.26, "max": 0.8},
    "timing": {"step_s": 1.0},
}
_EVERYTHING = ("dish", "glare", "faint", "flicker", "shake", "slow devices", "obstacles", "ageing")
TROUBLES = {
    "a projector three times too strong": {"full_light_phi": 0.105},
    "a gamma of 2.2": FLAWS["gamma"],
    "rolling bands of 3 %": FLAWS["bands"],
    "a little of everything": {k: v for name in _EVERYTHING for k, v in FLAWS[name].items()},
    "a pacemaker": FLAWS["pacemaker"],
    "a step of 20 s": {},
    "auto-exposure": FLAWS["auto-exposure"],
}


def small_bench(seed):
    """`random_bench`, 14 to 18 widths across, on a camera small enough to run many."""
    values, random = random_bench(seed), np.random.default_rng([seed, 1])
    width_mm = true_wave(values).width_mm
    rows = round(random.uniform(14, 18) * PIXELS_PER_WIDTH)
    values["optics"]["mm_per_px"] = values["rig"]["mm_per_px"] = width_mm / PIXELS_PER_WIDTH
    values["rig"]["camera_shape"] = [rows, round(rows * random.uniform(1, 1.25))]
    values["rig"]["projector_shape"] = [each // 2 for each in values["rig"]["projector_shape"]]
    return values, width_mm


def true_wave(values):
    world = open_rig(Bench.model_validate(values)).world
    return truth.free_wave(world, values["light"]["background"])


@cache
def plain_wave():
    return true_wave(PLAIN_GEL)


def with_flaws(values, seed, choices):
    random = np.random.default_rng([seed, 2])
    names = random.choice(choices, random.integers(3, 7), replace=False).tolist()
    for name in names:
        values["rig"] |= FLAWS[name]
    return ", ".join(names)


def unknown_gel(seed):
    """Full light is from 1.15 to 11.5 times that at which waves die."""
    (values, width_mm), random = small_bench(seed), np.random.default_rng([seed, 3])
    rig, power = values["rig"], 10 ** random.uniform(0, 1)
    rig["pace"] = round(4 ** random.uniform(-1, 1), 2)
    flaws = with_flaws(values, seed, list(FLAWS))
    chemistry = {key: rig[key] for key in ("medium", "kinetics", "light_activation") if key in rig}
    gel = gel_sample(GelSettings(**chemistry))
    rig["full_light_phi"] = 1.15 * power * light_limits(gel)[1] * gel.drive_per_light
    # The same contrast of the projector would leave the dark too bright to fire the gel.
    rig["black_level"] /= power
    rig["initial_light"] /= power
    del values["light"], values["timing"]
    return (
        f"{seed} {rig['medium']}, pace {rig['pace']}, power {power:.1f}: {flaws}",
        values,
        width_mm,
    )


def given_gel(seed):
    return f"{2 * seed + 1}", *small_bench(2 * seed + 1)


def troubled_gel(name, seed):
    values = PLAIN_GEL | {"rig": PLAIN_GEL["rig"] | TROUBLES[name] | {"seed": seed}}
    values["timing"] = {"step_s": 20.0 if "step" in name else 1.0}
    return name, values, plain_wave().width_mm


def flower(width_mm, **control):
    target = {"shape": "flower", "petals": 5, "amplitude_mm": 0.35 * width_mm, "duration_s": "auto"}
    return Experiment.model_validate({"format": 1, "target": target, "control": control})


def scored(values, experiment, judge_class=Judge):
    bench = Bench.model_validate(values)
    rig = open_rig(bench)
    judge = judge_class(rig.world, rig.world.settings.initial_light or rig.world.sample.mid_light)
    with tempfile.TemporaryDirectory() as out, Session(bench, rig=rig, observer=judge) as session:
        score = judge.score(session.run(experiment, Path(out) / "run"), closed=True)
    speed, width_mm = truth.free_wave(open_rig(bench).world, judge.background)
    if rig.world.sample.bistable:  # its front hardly moves under the background
        return replace(score, speed_error=np.nan), np.nan
    return score, score.clock_s * speed / width_mm


def table(cases, limit):
    print("| Bench | True error | Passages | Speed | Status |\n|---|---|---|---|---|")
    rows = []
    for name, values, experiment in cases:
        score, passages = scored(values, experiment)
        rows.append((score.true_error, passages))
        print(
            f"| {name} | {score.true_error:.1%} | {passages:.0f} | {score.speed_error:+.1%} | "
            f"{score.summary.status} {score.summary.message} |",
            flush=True,
        )
    errors, passages = np.array(rows).T
    done = np.isfinite(errors)
    print(
        f"{np.sum(errors <= limit)} of {len(rows)} within {limit:.0%}, {done.sum()} shaped. Of "
        f"those: error median {np.median(errors[done]):.1%}, worst {errors[done].max():.1%}; "
        f"passages median {np.median(passages[done]):.1f}, worst {passages[done].max():.1f}."
    )


def gels(cases, limit, **control):
    table(((name, values, flower(width_mm, **control)) for name, values, width_mm in cases), limit)


def valves(seeds):
    def untold(seed):
        return random_valve(seed).model_dump(exclude={"light", "timing"})

    table(((seed, untold(seed), letter_c("auto", 0.0)) for seed in seeds), 0.05)


def resting_gel(seed):
    """Whether a gel with flaws and no wave is found at rest, and how long that took in s."""
    values = PLAIN_GEL | {"rig": PLAIN_GEL["rig"] | {"seed": seed, "dx": 0.64, "dt": 0.02}}
    values["rig"] |= {"camera_shape": [140, 160], "projector_shape": [120, 160]}
    values["rig"]["mm_per_px"], values["optics"] = 0.06, {"mm_per_px": 0.06}
    flaws = with_flaws(values, seed, [name for name in FLAWS if name not in SOURCES])
    with Session(Bench.model_validate(values)) as session:
        try:
            session.calibrate()
        except LabwaveError as error:
            return f"{seed} {flaws}: not calibrated. {error}", np.nan
        gel, began_s = GelState(session.calibrated), session.rig.now()
        try:
            come_to_rest(gel)
            # Again as after a first wave, when it knows what to look for and watches for sources.
            speed, width_mm = plain_wave()
            gel.rough = WaveScale(values["rig"].get("contrast", 0.15), width_mm, width_mm / speed)
            gel.used = True
            come_to_rest(gel, watch_for_sources=True)
        except NoWaveError as error:
            return f"{seed} {flaws}: {error}", np.nan
        strays = [each for each in session.recorder.warnings if "stray" in each.lower()]
        strays += ["it was erased again"] * gel.survivors
        return strays and f"{seed} {flaws}: {strays}", session.rig.now() - began_s


def resting(seeds):
    wrong, times_s = zip(*map(resting_gel, seeds), strict=True)
    print(*filter(None, wrong), sep="\n")
    print(
        f"{sum(map(bool, wrong))} of {len(wrong)} resting gels were not calibrated or not found "
        f"at rest. It took {np.nanmedian(times_s):.0f} s, at worst {np.nanmax(times_s):.0f} s."
    )


def demo(large=False):
    bench, experiment = demo_settings()
    if large:
        values = bench.model_dump()
        values["rig"] |= {"camera_shape": [1800, 2280], "mm_per_px": 0.0118}
        bench = Bench.model_validate(values | {"optics": {"mm_per_px": 0.0118}})
    with tempfile.TemporaryDirectory() as out:
        summary = run(experiment, bench, Path(out) / "run")
        size = sum(each.stat().st_size for each in Path(out).rglob("*") if each.is_file())
    print(f"{summary.status}: {size / 1e6:.0f} MB, {summary.bench_time_s:.0f} s on the bench")


if __name__ == "__main__":
    counts = {"unknown": 30, "given": 6, "flaws": 1, "resting": 200, "valves": 10, "demo": 1}
    counts["large"] = 1
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", choices=counts)
    parser.add_argument("first", type=int, nargs="?", default=FIRST_SEED)
    parser.add_argument("count", type=int, nargs="?")
    parser.add_argument("--law", default="auto")
    parser.add_argument("--feedback", action="store_true")
    arguments = parser.parse_args()
    control = {"law": arguments.law, "feedback": arguments.feedback}
    seeds = range(arguments.first, arguments.first + (arguments.count or counts[arguments.cases]))
    {
        "unknown": lambda: gels(map(unknown_gel, seeds), 0.03, **control),
        "given": lambda: gels(map(given_gel, seeds), 0.03, **control),
        "flaws": lambda: gels(
            (troubled_gel(n, s) for s in seeds for n in TROUBLES), 0.05, **control
        ),
        "resting": lambda: resting(seeds),
        "valves": lambda: valves(seeds),
        "demo": demo,
        "large": lambda: demo(large=True),
    }[arguments.cases]()
