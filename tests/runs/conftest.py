import pytest

from tideatlas.cli import app


@pytest.fixture
def cli(capsys):
    """What a command prints, without the cost of a process. Its errors are raised."""

    def cli(*arguments):
        capsys.readouterr()
        app([str(each) for each in arguments], standalone_mode=False)
        return capsys.readouterr().out

    return cli
