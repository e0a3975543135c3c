import pytest

from nhpp_lab import cli
from tests.teaching.term import everything


@pytest.fixture
def refused(tmp_path, capsys, monkeypatch):
    """The command must fail with one line that holds `words`, and change nothing."""
    monkeypatch.chdir(tmp_path)

    def refused(words, *arguments):
        before, _ = everything(tmp_path), capsys.readouterr()
        assert cli.main(["assignment", *map(str, arguments)]) == 1
        (line,) = "".join(capsys.readouterr()).splitlines()
        assert words in line
        assert everything(tmp_path) == before

    return refused
