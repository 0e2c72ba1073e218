import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import lsoa_risk
from lsoa_risk.cli.app import app
from lsoa_risk.log import captured

SHARED = Path(__file__).resolve().parents[2] / "shared"
# Runs a command with no way to reach a network, and says whether it loaded the fitting engine.
OFFLINE = """
import socket, sys
socket.socket.connect = None
from lsoa_risk.cli.app import app
app(sys.argv[1:], standalone_mode=False)
print("lsoa_risk.risk.methods" in sys.modules)
"""

# Test processes run side by side and inherit these. Idle library threads would spin, and slow the other process.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["LSOA_RISK_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def unavailable(reason):
    """Skip, except where everything is meant to be there."""
    (pytest.fail if os.environ.get("LSOA_RISK_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        unavailable("needs the real data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def published(shared):
    return shared / "data" / "as_published"


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Fill a folder once, for all of the test processes. `warnings_from` gives what that warned of."""

    def folder_of(name, fill):
        root = tmp_path_factory.getbasetemp()
        folder = (root if worker_id == "master" else root.parent) / name
        with FileLock(folder.with_suffix(".lock")):
            if not folder.with_suffix(".done").exists():
                folder.mkdir(exist_ok=True)
                with captured() as said:
                    fill(folder)
                folder.with_suffix(".warnings").write_text(json.dumps(said.warnings))
                folder.with_suffix(".done").touch()
        return folder

    return folder_of


def warnings_from(folder):
    """Return the warnings that were given while `once` filled this folder."""
    return json.loads(folder.with_suffix(".warnings").read_text())


def printed_warnings(output):
    """Return the warnings in a command's output. The command line prints them, and Python never sees them."""
    return [line.removeprefix("Warning: ") for line in output.splitlines() if line.startswith("Warning: ")]


@pytest.fixture(scope="session")
def england(shared, once):
    """The results of the study on real deaths."""
    folder = once("england", lambda out: lsoa_risk.run(shared / "studies/england_msoa.toml", out))
    return lsoa_risk.load(folder)


@pytest.fixture(scope="session")
def cli():
    """Run a command, check its exit status, and return what it printed: for bad input, only the error."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status == 2 else result.output

    return invoke


@pytest.fixture(scope="session")
def demo(cli, once):
    """The folder of a small demo. Its printed output is in said.txt beside it."""
    name = "d\u00e9mo with spaces"

    def fill(folder):
        said = cli("demo", "--out", folder / name, "--areas", 3000)
        (folder / "said.txt").write_text(said, encoding="utf-8")

    return once("demo", fill) / name


@pytest.fixture(scope="session")
def britain(once):
    """The folder of the built-in index, written offline. Its printed output is in said.txt beside it."""

    def fill(folder):
        command = [sys.executable, "-c", OFFLINE, "index", "--out", folder / "britain"]
        (folder / "said.txt").write_text(subprocess.check_output(command, text=True), encoding="utf-8")

    return once("index", fill) / "britain"


@pytest.fixture(scope="session")
def simulated_england(shared, once):
    """A folder with the full-size study on simulated deaths, and its results in `out`."""

    def fill(folder):
        subprocess.run([sys.executable, shared / "tools/simulate_england.py", folder], check=True)
        lsoa_risk.run(folder / "study.toml", folder / "out")

    return once("simulated", fill)


@pytest.fixture
def log():
    """What the code under test says. None of it reaches Python's warnings."""
    with captured() as said:
        yield said
