import os

import pytest

from emulation import privileges
from planner.errors import SetupError


@pytest.fixture
def user(tmp_path, monkeypatch):
    """Be user 1000 of the machine, whatever this process's own id."""
    (tmp_path / "map").write_text(f"{os.geteuid()} 1000 1\n")
    monkeypatch.setattr(privileges, "_UID_MAP", tmp_path / "map")
    monkeypatch.setattr(privileges, "_USERS_SOCKETS", tmp_path)
    return tmp_path / "wanhelm-1000"


def test_a_user_has_a_private_folder_of_sockets(user):
    assert privileges.socket_folder() == user
    assert user.stat().st_mode & 0o777 == 0o700
    assert privileges.user_name() == "you"


def test_a_folder_that_others_can_enter_is_refused(user):
    user.mkdir()
    user.chmod(0o755)
    with pytest.raises(SetupError, match="mode 700"):
        privileges.socket_folder()


def test_a_link_in_its_place_is_refused(user, tmp_path):
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    user.symlink_to(tmp_path / "elsewhere")
    with pytest.raises(SetupError, match="of your own"):
        privileges.socket_folder()
