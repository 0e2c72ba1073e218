import io

import pytest
from rich.console import Console
from rich.progress import Progress

from lsoa_risk.cli.progress import Bar, progress_shown


def test_the_bar_is_for_the_task_in_hand_and_its_clock_never_stops():
    display = Progress(console=Console(file=io.StringIO()))

    def shown():
        (task,) = display.tasks
        assert not task.finished
        return task.description, task.total, task.completed

    bar = Bar(display)
    assert shown() == ("Working", None, 0)
    for task, share, expected in [
        ("Reading", 0, (None, 0)),
        ("Reading", 0.25, (1, 0.25)),
        ("Reading", 0.25, (1, 0.5)),
        ("Reading", 0.75, (1, 0.99)),
        ("Drawing", 0, (None, 0)),
        ("Reading", 0.25, (1, 0.25)),
    ]:
        bar.advance(task, share)
        assert shown() == (task, *expected)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_goes_to_stderr_alone(monkeypatch, capsys, terminal):
    monkeypatch.setattr(Console, "is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_shown() as advance:
        for task in ("Reading [a]", "Reading [a]", "Drawing"):
            advance(task, 0.5)
    out, err = capsys.readouterr()
    assert out == ""
    if terminal:
        assert all(text in err for text in ("Working", "Reading [a]", "Drawing", "50%"))
    else:
        assert err == "Reading [a]...\nDrawing...\n"


def test_the_demo_names_each_of_its_slow_steps(demo):
    printed = (demo.parent / "said.txt").read_text(encoding="utf-8").splitlines()
    steps = ["Reading the areas", "Fitting F1 and F2", "Drawing the report", "Reading the members"]
    steps += ["Scoring the members", "Writing the scores", "Valuing the members", "Writing the valuation"]
    places = [printed.index(f"{step}...") for step in steps]
    assert places == sorted(places)
