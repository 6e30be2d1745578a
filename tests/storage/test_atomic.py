import errno
import os

import pytest

from neuropipe import InputError
from neuropipe.storage import atomic
from tests.support.folders import folder_bytes


def test_file_is_replaced_only_at_the_end(tmp_path):
    path = tmp_path / "a.npz"
    path.write_text("old")
    with atomic.replacing_file(path) as draft:
        assert draft.suffix == ".npz"
        draft.write_text("new")
        assert path.read_text() == "old"
    assert folder_bytes(tmp_path) == {"a.npz": b"new"}


@pytest.mark.parametrize("can_exchange", [True, False])
def test_folder_is_replaced_whole(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(atomic, "_exchange", lambda *_: False)
    for name in ("old", "new"):
        with atomic.replacing_folder(tmp_path / "deep" / "out") as draft:
            (draft / name).write_text(name)
    assert os.listdir(tmp_path / "deep") == ["out"]  # noqa: PTH208
    assert folder_bytes(tmp_path / "deep" / "out") == {"new": b"new"}


def test_interruption_keeps_the_old_folder_and_leaves_no_litter(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "old").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic.replacing_folder(tmp_path / "out") as draft:
        (draft / "new").write_text("new")
        raise KeyboardInterrupt
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["old", "out"]


def test_a_full_disk_is_reported_with_the_name_of_the_output(tmp_path):
    with (
        pytest.raises(InputError, match="out: cannot be written: No space"),
        atomic.replacing_file(tmp_path / "out"),
    ):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert not list(tmp_path.iterdir())


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    with atomic.replacing_folder(tmp_path / "link") as draft:
        (draft / "a").write_text("a")
    assert (tmp_path / "link").is_symlink()
    assert folder_bytes(tmp_path / "real") == {"a": b"a"}


def test_files_and_folders_do_not_replace_each_other(tmp_path):
    (tmp_path / "file").write_text("kept")
    for replacing, path in (
        (atomic.replacing_folder, tmp_path / "file"),
        (atomic.replacing_file, tmp_path / "file" / "below"),
        (atomic.replacing_file, tmp_path),
    ):
        with pytest.raises(InputError, match="cannot be written"), replacing(path):
            pass
    assert folder_bytes(tmp_path) == {"file": b"kept"}
