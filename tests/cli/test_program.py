import os
import subprocess
import sys

import typer.main

from lsoa_risk import __version__
from lsoa_risk.cli.app import app


def test_help_loads_no_heavy_library():
    script = "import sys, lsoa_risk.cli; print(sorted({'pandas', 'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_every_command_has_an_example():
    commands = [typer.main.get_command(app)]
    for command in commands:
        assert "Example: lsoa-risk" in command.help
        commands += getattr(command, "commands", {}).values()
    assert len(commands) > 5


def test_an_error_is_one_line_on_an_ascii_console(tmp_path):
    command = [sys.executable, "-m", "lsoa_risk", "run", "\u0141\u00f3d\u017a.toml", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "no such file" in done.stderr


def test_the_version_is_shown(cli):
    assert cli("--version") == f"lsoa-risk {__version__}\n"
