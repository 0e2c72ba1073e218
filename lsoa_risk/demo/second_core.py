"""A second Python process, for charts: matplotlib holds the interpreter's lock, so threads cannot share that work.

`multiprocessing` would run the caller's script again, and would outlive a caller that was killed. This process reads
pickled jobs from its standard input, answers on its standard output, and ends when its input does.
"""

import gc
import importlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from lsoa_risk import defaults, log, remedy
from lsoa_risk.errors import InputError

Job = Callable[[], Any]  # it and its result must pickle
Start = Callable[[Job], Callable[[], Any]]  # starts a job, and returns what waits for its result


class _Answer(NamedTuple):
    result: Any
    said: log.Recording


@contextmanager
def second_core(imports: Sequence[str] = ()) -> Iterator[Start]:
    """Yield what starts jobs there. They run in turn, and what each says is heard by whoever waits for it.

    A job that fails there is done again in this process, so its error is the usual one. So is every job, if the other
    process has ended. It begins by loading the modules in `imports`.
    """
    command = [sys.executable, "-P", "-m", __name__, *imports]
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | settings)
    courier = ThreadPoolExecutor(1)  # a pipe blocks until the other end is ready

    def start(job: Job) -> Callable[[], Any]:
        answer = courier.submit(_ask, process, pickle.dumps(job))
        return lambda: _heard(answer.result(), job)

    try:
        yield start
    finally:
        courier.shutdown(cancel_futures=True)  # the job in hand ends first, so that it leaves no partial file
        process.kill()
        process.communicate()


def _ask(process: Any, job: bytes) -> _Answer | None:
    try:
        process.stdin.write(job)
        process.stdin.flush()
        answer = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
    return None if answer is None else _Answer(*answer)


def _heard(answer: _Answer | None, job: Job) -> Any:
    if answer is None:
        return job()
    for account in answer.said.accounts:
        log.read(account)
    for note in answer.said.notes:
        log.note(note)
    for warning, kind in answer.said.kinds.items():
        log.warn(warning, kind)
    return answer.result


def _serve(imports: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the caller to answer
    gc.set_threshold(defaults.NEW_OBJECTS_BEFORE_COLLECTING)
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    for name in imports:
        importlib.import_module(name)
    with suppress(EOFError, BrokenPipeError):  # the caller has gone
        while True:
            answers.write(pickle.dumps(_carry_out(pickle.load(sys.stdin.buffer))))
            answers.flush()


def _carry_out(job: Job) -> tuple[Any, log.Recording] | None:
    try:
        with remedy.typed_in(remedy.COMMAND), log.captured() as said:
            return job(), said
    except InputError:
        return None


if __name__ == "__main__":
    _serve(sys.argv[1:])
