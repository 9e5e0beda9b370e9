"""A disk that is full before the journal is begun."""

import errno
import os
from pathlib import Path

import pytest
from helpers import posix

import vandernet as vn
from vandernet.cli import main
from vandernet.search import algorithm

JOBS = [{"q": 2, "m": m, "s": 3} for m in (4, 5)]


@posix
@pytest.mark.parametrize("room", [0, 10])
def test_no_room_for_the_header(room, tmp_path, monkeypatch):
    import resource

    journal, limits = tmp_path / "journal", resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.warns(UserWarning, match="journal .* cannot be written") as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            nets = vn.search_many(JOBS, journal=journal)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(caught) == 1 and journal.stat().st_size == room
    assert nets == [vn.cbc(**job) for job in JOBS] == vn.search_many(JOBS, journal=journal)
    monkeypatch.delattr(algorithm, "timed")
    assert vn.search_many(JOBS, journal=journal) == nets


def test_no_room_for_a_name(tmp_path, monkeypatch, capsys):
    def open_only_old(path, mode="r", *arguments, **options):
        if path.parent.resolve() == tmp_path.resolve() and not path.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *arguments, **options)

    real_open = Path.open
    monkeypatch.chdir(tmp_path)
    Path("jobs.toml").write_text("[[job]]\nm = 4\ns = 3\n")
    monkeypatch.setattr(Path, "open", open_only_old)
    with pytest.warns(UserWarning, match="cannot be written .No space left"):
        assert vn.search_many(JOBS, journal="journal") == [vn.cbc(**job) for job in JOBS]
    assert main(["batch", "jobs.toml"]) == 0
    out, err = capsys.readouterr()
    assert "job-0" in out and "cannot be written" in err and os.listdir() == ["jobs.toml"]
