import pytest

from efteam_ext.cli import main


@pytest.fixture
def efteam(capfd):
    """Run the command line, and return its status and all that reached either stream."""

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a fresh file."""

    def write(content, name="game.efg"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def kernels():
    """Compile first, for tests that watch the output or set a time limit."""
    from efteam_ext.solvers.compiling import jit

    jit.compile_all()
