"""Speed, width and uncertainty on synthetic movies, and refusals where there is no wave.

python benchmarks/footage_accuracy.py [--movies 200] [--without-wave 50] [--first-seed 2000]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from labwave.measure.footage.analysis import measure_waves
from labwave.measure.footage.result import NoTravellingWaveError

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.movies import movie_without_wave, random_movie


def score(seed: int) -> tuple[float, float, float]:
    """Speed error, stated uncertainty and width error, in %. A refusal is a full miss."""
    movie = random_movie(seed)
    try:
        measured = measure_waves(movie.frames())
    except NoTravellingWaveError:
        print(f"refused: {movie}", flush=True)
        return 100.0, 0.0, 100.0
    speed = 100 * (measured.speed_px_per_frame / movie.speed - 1)
    doubt = 100 * measured.speed_uncertainty_px_per_frame / movie.speed
    width = 100 * (measured.width_px / movie.width - 1)
    if abs(speed) > 2 or abs(width) > 5:
        print(f"speed {speed:+.2f} ± {doubt:.2f} %, width {width:+.1f} %: {movie}", flush=True)
    return speed, doubt, width


def is_refused(seed: int) -> bool:
    kind, frames = movie_without_wave(seed)
    try:
        measure_waves(frames)
    except NoTravellingWaveError:
        return True
    print(f"a speed was given for {kind}, seed {seed}", flush=True)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movies", type=int, default=200)
    parser.add_argument("--without-wave", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--workers", type=int, help="by default, one a core")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        report(options, pool)


def report(options: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
    seeds = range(options.first_seed, sys.maxsize)
    if options.movies:
        speed, doubt, width = np.abs(list(pool.map(score, seeds[: options.movies]))).T
        for name, errors in (("Speed", speed), ("Width", width)):
            median, most, worst = np.quantile(errors, (0.5, 0.95, 1))
            print(
                f"{name} error: median {median:.2f} %, 95 % within {most:.2f} %, max {worst:.1f} %"
            )
        print(f"Two stated uncertainties cover the truth in {np.mean(speed <= 2 * doubt):.1%}")
    refused = sum(pool.map(is_refused, seeds[: options.without_wave]))
    print(f"Refused {refused} of {options.without_wave} movies with no wave")


if __name__ == "__main__":
    main()
