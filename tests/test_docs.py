"""The examples in the docs run, on a small demo."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import lsoa_risk
from lsoa_risk import charts

pytestmark = pytest.mark.filterwarnings("ignore::lsoa_risk.LsoaRiskWarning")
DOCS = Path(__file__).parents[1] / "docs"
EXAMPLES = {
    path.name: found
    for path in sorted(DOCS.glob("*.md"))
    if (found := re.findall(r"```(console|python)\n(.*?)```", path.read_text(encoding="utf-8"), re.S))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_run(page, cli, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    for kind, text in EXAMPLES[page]:
        if kind == "python":
            exec(text, {})
        for words in map(shlex.split, text.splitlines() if kind == "console" else []):
            said = cli(*words[1:])
            assert Path(words[words.index("--out") + 1]).exists() if "--out" in words else words[2] in said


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
