import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labwave.errors import InputError
from labwave.storage.settings_editing import edited, save_settings

TEXT = """\
# Gel 7
format = 1  # do not touch

[rig]
# The bench by the door
driver = "a # b"  # borrowed
kinetics = { f = 1.4 }  # from the batch

[target]
petals = 5    # five looks best
amplitude_mm = 0.350

[[target.key_frames]]
time_s = 3  # early
"""
COMMENTS = ["Gel 7", "do not touch", "by the door", "borrowed", "the batch", "looks best", "early"]
NAMES = st.sampled_from(["rig", "target", "petals", "kinetics", "f", "key_frames", "a b", "format"])
SCALARS = st.integers(-9, 9) | st.floats(-9, 9) | st.booleans() | st.text("a#\"'\\\nµ", max_size=4)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3)
)


def test_only_the_changed_value_changes():
    values = tomllib.loads(TEXT)
    assert edited(TEXT, values) == TEXT
    values["target"]["petals"] = 6
    values["target"]["key_frames"][0]["time_s"] = 4
    assert edited(TEXT, values) == TEXT.replace("= 5 ", "= 6 ").replace("= 3 ", "= 4 ")


@given(st.dictionaries(NAMES, VALUES, max_size=4))
def test_any_values_read_back_and_no_comment_is_lost(values):
    text = edited(TEXT, values)
    assert tomllib.loads(text) == values
    assert [text.count(each) for each in COMMENTS] == [1] * len(COMMENTS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_comments_are_those_on_disk(tmp_path, encoding):
    path = tmp_path / "a.toml"
    path.write_bytes("a = 1  # 5 µm\r\n".encode(encoding))
    save_settings(path, {"a": 2}, "# older\n")
    assert path.read_text("utf-8") == "a = 2  # 5 µm\n"


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "a.toml").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        save_settings(tmp_path / "a.toml", {"a": 1})
    assert [each.name for each in tmp_path.iterdir()] == ["a.toml"]
