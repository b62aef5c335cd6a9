import pytest
from hypothesis import HealthCheck, settings

from quayflow.cli import main
from quayflow.plans import verdict

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_false_bound(request, monkeypatch):
    """A user gets a note when a plan refutes a bound. In a test that is a fault, unless it says otherwise."""
    if not request.node.get_closest_marker("false_bound"):
        refutation = verdict._refutation
        monkeypatch.setattr(verdict, "_refutation", lambda *claim: pytest.fail(refutation(*claim)))


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `status, out, err = cli("solve", path)`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
