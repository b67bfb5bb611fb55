import os
import resource
import stat

import pytest

from fastcal_ros.documents.files import creating, write_atomically
from fastcal_ros.errors import InputError


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.yaml"
    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot write"):
            write_atomically(path, "new" * 100)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_write_keeps_the_link_and_the_mode(tmp_path):
    path, link = tmp_path / "result.yaml", tmp_path / "latest.yaml"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomically(link, "new")
    assert (path.read_text(), link.is_symlink(), stat.S_IMODE(path.stat().st_mode)) == ("new", True, 0o600)


@pytest.mark.parametrize("make_link", [os.link, os.symlink])
def test_an_input_is_not_overwritten_under_another_name(tmp_path, make_link):
    source = tmp_path / "robot.yaml"
    source.write_text("mine")
    make_link(source, tmp_path / "other.yaml")
    with pytest.raises(InputError, match="is an input"):
        write_atomically(tmp_path / "other.yaml", "new", [source])
    assert source.read_text() == "mine"


def test_an_interrupted_creation_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), creating(tmp_path / "run") as draft:
        draft.mkdir()
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []
