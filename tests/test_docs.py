"""The manual is true: its examples run and print what it shows, its links lead somewhere, and it names every column.

A `console` block is run, and each line of an `output` block after it must have been printed.
There, "..." stands for anything.
"""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import reference
from matplotlib.figure import Figure

import lsoa_risk
from lsoa_risk import charts
from lsoa_risk.log import captured
from tests.conftest import printed_warnings

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

# How each true warning from a page's examples starts, in order. Any other fails.
WARNINGS = {}
# The fixtures have run these, and every page starts with their folders.
ALREADY_RUN = ("lsoa-risk index --out britain", "lsoa-risk demo --out demo --areas 3000")


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples_in(page):
    """Return the language and the text of each block that is meant to be run or checked."""
    return re.findall(r"```(console|python|output)\n(.*?)```", text_of(page), re.S)


def run_python(text):
    with captured() as said:
        exec(text, {})
    return said.warnings


def run_command(cli, line):
    _, *words = shlex.split(line)
    output = cli(*words)
    if "--out" in words:
        assert Path(words[words.index("--out") + 1]).exists()
    return output


def check_shown(shown, printed):
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert re.search(f"^{pattern}$", printed, re.M), f"{line!r} is not in:\n{printed}"


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, demo, britain, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    shutil.copytree(britain, tmp_path / "britain")
    monkeypatch.chdir(tmp_path)
    warnings = []
    printed = ""
    for language, text in examples_in(page):
        if language == "python":
            warnings += run_python(text)
        elif language == "output":
            check_shown(text, printed)
        else:
            printed = "".join(run_command(cli, line) for line in text.splitlines() if line not in ALREADY_RUN)
            warnings += printed_warnings(printed)

    expected = WARNINGS.get(page.name, [])
    assert len(warnings) == len(expected), warnings
    for warning, start in zip(warnings, expected, strict=True):
        assert warning.startswith(start)


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.name)
def test_the_reference_is_current(page):
    is_current = text_of(page) == reference.current_text(page)
    assert is_current, "run python tools/reference.py"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text_of(page), flags=re.S), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_in(page):
    """Return the file and the anchor of each link within the project."""
    links = re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in links_in(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{target.name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links_in(ROOT / "README.md")}


def quoted_in(*pages):
    quoted = re.findall(r"`([^`\n]+)`", " ".join(text_of(DOCS / page) for page in pages))
    return {name.rstrip("/") for names in quoted for name in names.split(", ")}


def test_every_file_and_column_of_a_valuation_is_named(britain, demo):
    named = quoted_in("outputs.md")
    for folder, members in [
        (britain / "simulated_valuation", britain / "simulated_members.csv"),
        (demo / "valuation", demo / "members.csv"),
    ]:
        assert {file.name for file in folder.iterdir()} <= named
        columns = {column for file in folder.glob("*.csv") for column in pd.read_csv(file, nrows=0)}
        assert columns - set(pd.read_csv(members, nrows=0)) <= named

    tables = lsoa_risk.load().value(britain / "simulated_members.csv", basis=britain / "basis.toml").tables
    assert {*tables, *(column for table in tables.values() for column in table)} <= named


def test_every_file_and_column_of_the_index_is_named(britain):
    named = quoted_in("index.md", "results.md")
    assert {file.name for file in britain.iterdir() if not file.name.startswith("table_")} <= named
    for file in britain.glob("*.csv"):
        assert file.name.startswith("simulated") or set(pd.read_csv(file, nrows=0)) <= named


def test_the_concepts_table_of_care_homes_is_the_indexs():
    table = lsoa_risk.load().table.query("sex == 'male' and ages == '80-89'").set_index("area")
    rows = re.findall(r"^\| [ABC]: .* \| ([\d.]+) \| ([\d.]+) \| .* `(\w+)` \|$", text_of(DOCS / "concepts.md"), re.M)
    assert len(rows) == 3
    for *shown, column in rows:
        assert [f"{value:.2f}" for value in table.loc[["E01012737", "E01012752"], column]] == shown


def test_a_chart_draws_on_the_axes_it_is_given(demo):
    ax = Figure().subplots()
    assert charts.distributions(lsoa_risk.load(demo / "results").table, ax=ax) is ax
    assert len(ax.lines) == 5
