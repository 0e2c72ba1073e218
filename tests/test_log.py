"""The one channel for messages."""

import logging
import warnings

import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk import ConvergenceWarning, InputError, LsoaRiskWarning, log


def test_warnings_reach_python_once_with_their_kind_and_point_at_the_caller():
    with pytest.warns(LsoaRiskWarning) as caught, log.recording():
        log.warn("first")
        log.warn("second", ConvergenceWarning)
        log.warn("first")
    assert [(str(one.message), one.category) for one in caught] == [
        ("first", LsoaRiskWarning),
        ("second", ConvergenceWarning),
    ]
    assert {one.filename for one in caught} == {__file__}


def test_warnings_survive_a_later_error():
    with pytest.warns(LsoaRiskWarning, match="odd"), pytest.raises(InputError), log.recording():
        log.warn("odd")
        raise InputError("bad")


def test_a_filter_that_raises_warnings_does_not_hide_the_error():
    with warnings.catch_warnings(action="error"), pytest.raises(InputError), log.recording():
        log.warn("odd")
        raise InputError("bad")


def test_each_result_keeps_only_its_own_messages_and_the_copy_is_frozen():
    with log.captured() as outer:
        log.warn("earlier")
        with log.recording() as inner:
            log.warn("own")
            kept = inner.messages()
            log.warn("later")
    assert kept.warnings == ("own",)
    assert outer.warnings == ["earlier", "own", "later"]


def test_progress_goes_to_the_nearest_listener_under_a_tasks_name():
    heard = []
    with log.captured(lambda *step: heard.append(step)), log.recording():
        log.progress("reading", 0.5)
        with log.task("case D"):
            log.progress("fitting", 0.25)
    assert heard == [("reading", 0.5), ("case D", 0.25)]


def test_notes_reach_python_callers(tmp_path, caplog):
    rows = pd.DataFrame({"age": ["60", "61"], "deaths": [1, 2], "exposure": [50, 60], "place": "M\u00f4n"})
    rows.to_csv(tmp_path / "males 2015.csv", index=False, encoding="cp1252")
    with caplog.at_level(logging.INFO, "lsoa_risk"):
        table = lsoa_risk.read_mortality(tmp_path / "males 2015.csv")
    assert table.attrs["notes"] == ["males 2015.csv: the text is not UTF-8, and was read as Windows-1252."]
    account, *notes = caplog.messages
    assert account.startswith("Read males 2015.csv") and notes == table.attrs["notes"]


def test_the_command_line_prints_warnings_before_the_error(cli, tmp_path):
    pd.DataFrame({"lsoa": "E01000001", "born": ["01/31/1950", "02/28/1951"]}).to_csv(
        tmp_path / "members.csv", index=False
    )
    said = cli("score", tmp_path / "members.csv", "--out", tmp_path / "scored.csv", status=2)
    assert [line.split(":")[0] for line in said.splitlines() if not line.endswith("...")] == ["Warning", "Error"]
