import runpy

import pytest
from support.manual import PROJECT

from labwave import Bench, Session


@pytest.mark.parametrize(("seed", "camera_gamma"), [(201, 1.0), (201, 2.2), (4005, 1.0)])
def test_a_quick_valves_answer_to_halftones_is_not_taken_for_the_cameras_gamma(seed, camera_gamma):
    random_valve = runpy.run_path(PROJECT / "benchmarks" / "valve_accuracy.py")["random_valve"]
    values = random_valve(seed).model_dump()
    values["rig"]["camera_gamma"] = camera_gamma
    with Session(Bench.model_validate(values)) as session:
        found = session.calibrate().camera_gamma
    assert found == 1.0 if camera_gamma == 1.0 else found > 1.8
