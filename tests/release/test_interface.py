"""A program written against an earlier release keeps working."""

import pytest

from tests.release import api, commands
from tests.release.facts import broken, recorded


def test_the_api_keeps_its_names_signatures_and_fields():
    assert broken(recorded("api"), api.facts()) == []


def test_commands_keep_their_flags_defaults_and_choices():
    assert broken(recorded("flags"), commands.flags()) == []


def test_commands_keep_their_json_keys_and_exit_codes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert broken(recorded("answers"), commands.answers()) == []


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        ({"f", "f takes a", "f needs a", "f takes b", "g", "g needs c"}, []),
        ({"f", "f takes a"}, []),
        ({"f", "f takes b"}, ["f takes a"]),
        ({"f", "f takes a", "f takes b", "f needs b"}, ["f needs b"]),
    ],
)
def test_additions_pass_but_removals_and_new_demands_do_not(now, faults):
    assert broken({"f", "f takes a", "f needs a"}, now) == faults
