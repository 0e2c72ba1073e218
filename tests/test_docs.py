"""The examples in the docs run, on a small demo."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import lsoa_risk
from lsoa_risk import charts
from lsoa_risk.log import captured
from tests.conftest import printed_warnings

DOCS = Path(__file__).parents[1] / "docs"

# How each true warning from a page's examples starts, in order. Any other fails.
WARNINGS = {}


def examples_in(page):
    """Return the language and the text of each block that is meant to be run."""
    return re.findall(r"```(console|python)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def run_python(text):
    with captured() as said:
        exec(text, {})
    return said.warnings


def run_command(cli, line):
    _, *words = shlex.split(line)
    output = cli(*words)
    if "--out" in words:
        assert Path(words[words.index("--out") + 1]).exists()
    else:
        assert words[1] in output
    return printed_warnings(output)


@pytest.mark.parametrize("page", [page.name for page in sorted(DOCS.glob("*.md")) if examples_in(page)])
def test_examples_run(page, cli, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    warnings = []
    for language, text in examples_in(DOCS / page):
        if language == "python":
            warnings += run_python(text)
        else:
            for line in text.splitlines():
                warnings += run_command(cli, line)

    expected = WARNINGS.get(page, [])
    assert len(warnings) == len(expected), warnings
    for warning, start in zip(warnings, expected, strict=True):
        assert warning.startswith(start)


def test_the_readme_shows_what_lookup_prints(cli):
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    command, shown = re.search(r"\$ lsoa-risk (lookup .*?)\n(.*?)```", readme, re.S).groups()
    assert cli(*command.split()).startswith(shown)


def test_every_public_name_is_in_the_reference():
    reference = (DOCS / "python.md").read_text(encoding="utf-8")
    for name in set(lsoa_risk.__all__) - {"__version__", "charts"}:
        assert f"`{name}" in reference


def test_a_chart_draws_on_the_axes_it_is_given(demo):
    ax = Figure().subplots()
    assert charts.distributions(lsoa_risk.load(demo / "results").table, ax=ax) is ax
    assert len(ax.lines) == 5
