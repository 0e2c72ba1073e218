import os
from functools import partial

import pytest

from lsoa_risk import InputError, demo_study
from lsoa_risk.demo.second_core import second_core
from lsoa_risk.log import note, warn


def test_jobs_run_elsewhere_and_are_heard_here(log, tmp_path):
    with second_core() as start:
        for finish in [start(partial(note, "Routine.")), start(partial(warn, "Look."))]:
            finish()
        with pytest.raises(InputError, match="not 5"):
            start(partial(demo_study, tmp_path, 5))()
        assert start(os.getpid)() != os.getpid()
    assert log.notes == ["Routine."]
    assert log.warnings == ["Look."]


def test_jobs_are_done_here_once_the_other_process_has_ended():
    with second_core() as start:
        start(partial(os._exit, 1))  # nobody waits for this one
        assert start(os.getpid)() == os.getpid()
