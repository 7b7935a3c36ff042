import pytest

from labwave.errors import InputError
from labwave.storage.settings_files import read_toml


@pytest.mark.parametrize(("name", "code_page"), [("волна", "cp1251"), ("表の波", "cp932")])
def test_another_script_is_refused_in_a_value_and_passed_over_in_a_comment(
    tmp_path, name, code_page
):
    (path := tmp_path / "a.toml").write_bytes(f'name = "a"  # {name}\n'.encode(code_page))
    assert read_toml(path) == {"name": "a"}
    path.write_bytes(f'\nname = "#1 {name}"\n'.encode(code_page))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_toml(path)


def test_one_legacy_byte_does_not_spoil_the_rest(tmp_path):
    (tmp_path / "a.toml").write_bytes('name = "Größe '.encode() + b'\xb5m"')
    assert read_toml(tmp_path / "a.toml") == {"name": "Größe µm"}
