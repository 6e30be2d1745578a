"""A program that was written against a release keeps working."""

from tests.support.interface import interface
from tests.support.paths import STORED


def test_all_that_a_release_offered_is_still_offered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = {line for file in STORED.glob("interface-*.txt") for line in file.read_text().splitlines()}
    assert {line.split()[0] for line in released} == {"command", "pipeline", "export", "python", "json"}
    assert sorted(released - interface()) == []
