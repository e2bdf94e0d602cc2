"""Running a library call that never looks at the clock, in a process that can be stopped."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from subprocess import DEVNULL, PIPE
from typing import TypeVar

from .deadline import Deadline
from .errors import WorkerError

T = TypeVar("T")

_SECONDS_BETWEEN_CHECKS = 0.05
# The alarm ends the process even inside a library, in case whoever started it was killed and cannot do that.
_PROGRAM = """
import os, pickle, signal, sys
if hasattr(signal, "alarm"):
    signal.alarm(int(sys.argv[1]))
answer = open(os.dup(1), "wb")
os.dup2(2, 1)  # What a library prints, even from compiled code, must stay out of the answer.
function, arguments = pickle.load(sys.stdin.buffer)
try:
    outcome = True, function(*arguments)
except Exception as error:
    outcome = False, error
with answer:
    pickle.dump(outcome, answer)
"""
_NO_ALARM, _ALARM_MARGIN, _LONGEST_ALARM = 0, 5, 10**8


def call_interruptibly(function: Callable[..., T], *arguments: object, deadline: Deadline) -> T:
    """The function's result, or `TimeLimitError` as soon as the deadline passes or is cancelled.

    Compiled code in flint, sympy's huge powers and the convex solvers hear neither a deadline nor Ctrl-C. A new process
    costs a tenth of a second or more, so this is for calls that may take far longer. The function must be importable,
    and its arguments and result fit for `pickle`.
    """
    deadline.check()
    alarm = int(deadline.remaining) + _ALARM_MARGIN if deadline.remaining < _LONGEST_ALARM else _NO_ALARM
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-c", _PROGRAM, str(alarm)]
    # A session of its own keeps Ctrl-C from reaching the process: whether it stops is for the deadline to say.
    with subprocess.Popen(
        command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment, start_new_session=True
    ) as process:
        answer = _exchange(process, pickle.dumps((function, arguments)), deadline)
    if not answer:
        raise WorkerError(f"the process for {function.__name__} ended without an answer; it may have run out of memory")
    succeeded, outcome = pickle.loads(answer)
    if not succeeded:
        raise outcome
    result: T = outcome
    return result


def _exchange(process: "subprocess.Popen[bytes]", question: bytes, deadline: Deadline) -> bytes:
    """Another thread does the writing and the reading, which can block, while this one watches the clock."""
    with ThreadPoolExecutor(1) as pool:
        exchange = pool.submit(process.communicate, question)
        try:
            while not wait([exchange], _SECONDS_BETWEEN_CHECKS).done:
                deadline.check()
        finally:
            process.kill()  # This also frees the thread, which leaving the pool waits for.
    answer, _ = exchange.result()
    return answer
