"""The rules that Windows has for files, imitated on any system."""

import contextlib
import errno
import os
import sys
import types

import pytest
from helpers import posix

import vandernet as vn
from vandernet._base import files
from vandernet._parallel.parcels import Parcel
from vandernet.checkpoint.locking import Lock

pytestmark = posix  # on Windows the other tests meet the real rules


@pytest.fixture
def windows(monkeypatch):
    """A file that `os.open` has opened cannot be deleted, and a byte is locked only once."""
    opened, locked = {}, set()
    real = types.SimpleNamespace(open=os.open, close=os.close, unlink=os.unlink)

    def open_file(path, *arguments):
        opened[number := real.open(path, *arguments)] = os.fspath(path)
        return number

    def close(number):
        opened.pop(number, None)
        real.close(number)

    def unlink(path):
        if os.fspath(path) in opened.values():
            raise PermissionError(errno.EACCES, "being used by another process", path)
        real.unlink(path)

    def locking(number, mode, _):
        byte = opened[number], os.lseek(number, 0, os.SEEK_CUR)
        if mode == "unlock":
            locked.remove(byte)
        elif byte in locked:
            raise PermissionError(errno.EACCES, "Permission denied")
        else:
            locked.add(byte)

    @contextlib.contextmanager
    def rules():
        msvcrt = types.SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock")
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", "win32")
            patch.setitem(sys.modules, "msvcrt", msvcrt)
            for name, imitation in ("open", open_file), ("close", close), ("unlink", unlink):
                patch.setattr(os, name, imitation)
            yield
        assert not opened and not locked

    return rules


def test_a_lock_leaves_no_file(windows, tmp_path):
    with windows():
        for _ in range(2):
            lock = Lock(tmp_path / "run", "run")
            assert os.listdir(tmp_path) == ["run.lock"]
            lock.release()
            assert not os.listdir(tmp_path)


def test_a_lock_keeps_another_process_out(windows, tmp_path, monkeypatch):
    with windows():
        lock = Lock(tmp_path / "run", "run")
        with monkeypatch.context() as patch, pytest.raises(ValueError, match="another process"):
            patch.setattr(os, "getpid", lambda: -1)
            Lock(tmp_path / "run", "run")
        lock.release()


def test_the_file_that_the_next_holder_has_opened_stays(windows, tmp_path):
    with windows():
        lock = Lock(tmp_path / "run", "run")
        number = os.open(tmp_path / "run.lock", os.O_RDWR)
        lock.release()
        os.close(number)
    assert os.listdir(tmp_path) == ["run.lock"]


@pytest.mark.parametrize("refusals", [3, 10**6])
def test_a_save_waits_for_a_reader_of_the_old_file(refusals, windows, tmp_path, monkeypatch):
    def replace(*names):
        if len(pauses) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        os.rename(*names)

    pauses, path, net = [], tmp_path / "net", vn.explicit(2, 3, 2)
    path.write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr("time.sleep", pauses.append)
    with windows():
        if refusals == 3:
            net.save(path)
            assert vn.load(path) == net
        else:
            with pytest.raises(PermissionError, match="open in another program.*net"):
                net.save(path)
            assert path.read_text() == "old" and sum(pauses) < 2
    assert os.listdir(tmp_path) == ["net"]


def test_a_parcel_goes_once_its_reader_has_closed_it(windows, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    parcel = Parcel([1, 2], None)
    assert parcel.address(enclose=False)() == [1, 2]
    with windows():
        reader = os.open(next(tmp_path.iterdir()), os.O_RDONLY)
        with monkeypatch.context() as patch:
            patch.setattr(os, "remove", os.unlink)
            patch.setattr(files, "time", types.SimpleNamespace(sleep=lambda _: os.close(reader)))
            parcel.close()
    assert not os.listdir(tmp_path)
