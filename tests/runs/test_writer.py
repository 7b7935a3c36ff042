import csv
import errno
import json
import threading
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image

from labwave.devices import Frame
from labwave.errors import InputError, LabwaveError
from labwave.storage.runs import backlog, segments, writer
from labwave.storage.runs.folder import RESERVE, RESERVE_BYTES
from labwave.storage.runs.reader import open_run
from labwave.storage.runs.writer import RunWriter


def image(seed, shape=(5, 7), dtype="u2"):
    return np.random.default_rng(seed).integers(0, 250, shape).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i2", "i8", "f2", "f4", "f8", "?"])
@pytest.mark.parametrize("shape", [(5, 7), (5, 3), (5, 7, 3), (1, 1)])
def test_frames_read_back_the_same_with_and_without_labwave(tmp_path, dtype, shape):
    images = [image(seed, shape, dtype) for seed in range(3)]
    with RunWriter(tmp_path, 0.03) as run:
        indices = [run.frame(Frame(each, 0.1 * i), "free") for i, each in enumerate(images)]
    assert indices == [0, 1, 2]
    assert run.frames_written == 3
    frames = open_run(tmp_path).frames
    np.testing.assert_array_equal([frame.image for frame in frames], images)
    assert [frame.time_s for frame in frames] == [0.0, 0.1, 0.2]
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "frames/00000000.tif"), images)


def test_another_tiff_library_finds_the_pages_and_the_scale(tmp_path):
    with RunWriter(tmp_path, 0.03) as run:
        for seed in range(4):
            run.frame(Frame(image(seed), seed), "free")
    with Image.open(tmp_path / "frames/00000000.tif") as stack:
        assert stack.n_frames == 4
        stack.seek(3)
        np.testing.assert_array_equal(np.asarray(stack), image(3))
        assert 25.4 / stack.info["dpi"][0] == pytest.approx(0.03)


def test_a_segment_ends_when_it_is_full_or_the_frames_change(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "SEGMENT_BYTES", 2 * image(0).nbytes)
    with RunWriter(tmp_path, 1) as run:
        for i in range(3):
            run.frame(Frame(image(i), i), "free")
        run.frame(Frame(image(3, (2, 2)), 3), "control")
    assert sorted(int(path.stem) for path in tmp_path.glob("frames/*")) == [0, 2, 3]
    frames = open_run(tmp_path).frames
    assert frames.of_phase("control").tolist() == [3]
    np.testing.assert_array_equal(frames[-1].image, image(3, (2, 2)))


def test_nothing_is_overwritten(tmp_path):
    RunWriter(tmp_path / "run é 波", 1).close()
    (tmp_path / "file").write_text("mine")
    for name, cause in [
        ("run é 波", "never overwrites"),
        ("file", "is a file"),
        ("file/a", "write"),
    ]:
        with pytest.raises(InputError, match=cause):
            RunWriter(tmp_path / name, 1)
    assert (tmp_path / "file").read_text() == "mine"
    assert [path.name for path in (tmp_path / "run é 波").iterdir()] == ["versions.json"]


def test_too_little_space_is_refused_with_a_cure(tmp_path):
    with RunWriter(tmp_path, 1) as run:
        run.require_space(1000)
        with pytest.raises(InputError, match=r"needs about 1000000000\.0 GB.*another disk"):
            run.require_space(10**18)


def test_tables_keep_numbers_exact_and_text_as_text(tmp_path):
    with RunWriter(tmp_path, 1) as run:
        run.row("steps", {"step": 0, "x": 0.1 + 0.2, "late": np.True_, "hash": "1e5"})
        run.row("steps", {"hash": "007", "step": np.int32(1), "late": False})
        run.rows("steps", {"step": [2, 3], "x": -1.5, "late": 0, "hash": ["a", "b"]})
        with pytest.raises(ValueError, match="no column 'y'"):
            run.row("steps", {"y": 1})
    steps = open_run(tmp_path).table("steps")
    assert steps["step"].tolist() == [0, 1, 2, 3]
    assert steps["late"].tolist() == [1, 0, 0, 0]
    assert steps["hash"].tolist() == ["1e5", "007", "a", "b"]
    np.testing.assert_array_equal(steps["x"], [0.1 + 0.2, np.nan, -1.5, -1.5])


def test_a_spreadsheet_would_not_run_the_users_text(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", " =a", "'a", 'a,"b"', "two\r\n=lines"]
    with RunWriter(tmp_path, 1) as run:
        for text in texts:
            run.event(0, "note", text)
    with (tmp_path / "events.csv").open(newline="") as file:
        cells = [row["text"] for row in csv.DictReader(file)]
    assert len(cells) == len(texts)
    assert not any(cell.lstrip()[0] in "=+-@" for cell in cells)
    assert open_run(tmp_path).table("events")["text"].tolist() == [*texts[:-1], "two  =lines"]


def test_threads_do_not_mix_up_frames(tmp_path):
    taken = {}

    def take(first):
        for seed in range(first, first + 25):
            taken[run.frame(Frame(image(seed), seed), "free")] = seed

    with RunWriter(tmp_path, 1) as run:
        threads = [threading.Thread(target=take, args=(100 * i,)) for i in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    frames = open_run(tmp_path).frames
    assert len(frames) == 100
    for index, seed in taken.items():
        assert frames[index].time_s == seed
        np.testing.assert_array_equal(frames[index].image, image(seed))


@pytest.fixture
def disk_awake(monkeypatch):
    """Frames wait for this event."""
    awake, append = threading.Event(), segments.SegmentWriter.append
    monkeypatch.setattr(
        segments.SegmentWriter, "append", lambda *given: (awake.wait(), append(*given))
    )
    yield awake
    awake.set()


def test_calls_return_while_the_disk_sleeps_and_keep_what_they_were_given(tmp_path, disk_awake):
    buffer, content = image(0), {"list": [1]}
    with RunWriter(tmp_path, 1) as run:
        run.frame(Frame(buffer, 0), "free")
        run.arrays("reference", dark=buffer)
        run.rows("line", {"x": buffer[0]})
        run.document("plan", content)
        buffer[:], content["list"][0] = 0, 2
        assert run.frames_written == 0
        disk_awake.set()
    saved = open_run(tmp_path)
    np.testing.assert_array_equal(saved.frames[0].image, image(0))
    np.testing.assert_array_equal(saved.arrays("reference")["dark"], image(0))
    np.testing.assert_array_equal(saved.table("line")["x"], image(0)[0])
    assert saved.document("plan") == {"list": [1]}


def test_a_stalled_disk_fails_the_run_before_it_fills_memory(tmp_path, disk_awake, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BYTES", 2**20)
    frame = Frame(image(0, (256, 256)), 0)
    with RunWriter(tmp_path, 1) as run:
        with monkeypatch.context() as patch:
            patch.setattr(backlog, "PATIENCE_S", 0.05)
            tracemalloc.start()
            with pytest.raises(LabwaveError, match="stopped taking data"):
                for _ in range(100):
                    run.frame(frame, "free")
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        disk_awake.set()
    assert peak < 2 * 2**20


def test_a_full_disk_is_raised_once_and_the_reserve_saves_the_summary(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def write_if_room(path, kind, content, write=writer.write_document):
        if (tmp_path / RESERVE).stat().st_size == RESERVE_BYTES:
            full()
        write(path, kind, content)

    run = RunWriter(tmp_path, 1)
    run.frame(Frame(image(0), 0), "free")
    run.flush()
    monkeypatch.setattr(segments.SegmentWriter, "append", full)
    monkeypatch.setattr(writer, "write_document", write_if_room)
    run.frame(Frame(image(1), 1), "free")
    run._backlog.drain()
    with pytest.raises(LabwaveError, match=r"disk is full.*Free some space"):
        run.row("steps", {"step": 0})
    with pytest.raises(LabwaveError, match="disk is full"):
        run.frame(Frame(image(2), 2), "free")
    run.event(1, "error", "The disk is full.")
    run.document("summary", {"status": "failed"})
    run.close()
    run.close()
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert len(open_run(tmp_path).frames) == run.frames_written == 1
    assert open_run(tmp_path).table("steps")["step"].tolist() == [0]


def test_a_failure_after_the_last_call_is_raised_by_close(tmp_path):
    run = RunWriter(tmp_path, 1)
    (tmp_path / "frames").write_text("in the way")
    run.frame(Frame(image(0), 0), "free")
    with pytest.raises(LabwaveError, match="cannot be saved"):
        run.close()
    with pytest.raises(LabwaveError, match="has ended"):
        run.event(0, "note", "late")


def test_python_objects_are_never_pickled(tmp_path):
    with RunWriter(tmp_path, 1) as run, pytest.raises(ValueError, match="no Python objects"):
        run.arrays("things", things=[{}])
    np.savez(tmp_path / "things.npz", things=np.array([{}]))
    assert open_run(tmp_path).arrays("things") == {}
