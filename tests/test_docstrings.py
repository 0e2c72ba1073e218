"""Every public name documents its arguments and what it returns, and has an example that runs.

The examples run in a folder that holds a small demo as `demo`, with `lsoa_risk`, `charts`, `np` and `pd` imported.
"""

import doctest
import inspect
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import lsoa_risk
from lsoa_risk import charts


def public_objects():
    names = sorted(set(lsoa_risk.__all__) - {"__version__", "charts"})
    found = {name: getattr(lsoa_risk, name) for name in names}
    for name, owner in list(found.items()):
        for member, value in inspect.getmembers(owner, inspect.isroutine) if inspect.isclass(owner) else []:
            is_own = (getattr(value, "__module__", None) or "").startswith("lsoa_risk")
            if is_own and callable(value) and not member.startswith("_"):
                found[f"{name}.{member}"] = value
    return found | {f"charts.{name}": getattr(charts, name) for name in charts.__all__}


PUBLIC = public_objects()
BUILT_BY_USERS = ("RiskModel", "MortalityModel", "Term")


def section(doc, heading):
    found = re.search(rf"^{heading}:\n((?:(?:    .*)?\n?)+)", doc, re.M)
    return found[1] if found else ""


@pytest.fixture(scope="module")
def workplace(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(demo, folder / "demo")
    return folder


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_and_results_are_documented(name):
    subject = PUBLIC[name]
    doc = inspect.cleandoc(subject.__doc__ or "")
    assert doc
    assert not doc.startswith(f"{name}("), "this is the docstring that a dataclass makes for itself"
    if inspect.isclass(subject) and name not in BUILT_BY_USERS:
        return
    signature = inspect.signature(subject)
    documented = re.findall(r"^    \**(\w+):", section(doc, "Args"), re.M)
    assert documented == [parameter for parameter in signature.parameters if parameter != "self"]
    if not inspect.isclass(subject) and signature.return_annotation is not None:
        assert section(doc, "Returns") or section(doc, "Yields")


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, workplace, monkeypatch):
    monkeypatch.chdir(workplace)
    names = {"lsoa_risk": lsoa_risk, "charts": charts, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", names, name, None, 0)
    assert example.examples
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=sys.stdout.write)
    pyplot.close("all")
    assert not outcome.failed


def test_charts_need_no_import_of_their_own():
    subprocess.run([sys.executable, "-c", "import lsoa_risk; lsoa_risk.charts.fan"], check=True)
