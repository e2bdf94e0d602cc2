"""Running tasks side by side, on local processes or on a Dask cluster, and yielding results as they come."""

import logging
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

from ...base.errors import InputError, WorkerError, printable, shown
from ...base.log import LOGGER_NAME

T = TypeVar("T")
_RESUME = "finished runs are saved, and the same command does the rest"
_SECONDS_BETWEEN_LOOKS = 1


def run_locally(tasks: Sequence[Callable[[], T]], jobs: int | None) -> Generator[T, None, None]:
    """Use `jobs` processes, or one for each core."""
    import joblib

    jobs = min(jobs or joblib.cpu_count(), len(tasks))
    parallel = joblib.Parallel(
        jobs, return_as="generator_unordered", batch_size=1, initializer=_end_with_parent, initargs=(os.getpid(),)
    )
    calls = (joblib.delayed(_call)(task) for task in tasks)
    try:
        with ExitStack() as stack:
            if jobs == 1:  # joblib then runs the tasks in this process.
                results = parallel(calls)
            else:
                with _starting_workers():
                    results = stack.enter_context(closing(parallel(calls)))  # Closing it early ends the workers.
            yield from results
    except BrokenExecutor as error:
        raise WorkerError(f"a worker process was lost; {_RESUME}") from error


def _end_with_parent(parent: int) -> None:
    """Make this worker end when the sweep's process has, which cannot see to that if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:  # An orphan is given another parent.
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    if sys.platform != "win32":  # There an orphan keeps its parent's number.
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Keep Ctrl-C from the processes that start within the block, and from this one until the block ends.

    A terminal sends Ctrl-C to the workers too, and one that is starting or idle would die with a traceback. A process
    inherits the signals that are blocked, so these never see it. This process does, and ends them.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_resource_tracker

    # These would otherwise start with the first worker, and starting one unblocks the signal.
    resource_tracker.ensure_running()
    loky_resource_tracker.ensure_running()
    with _interrupt_deferred():
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Act on Ctrl-C only after the block, so that no worker is left half started.

    Blocking the signal is not enough for that: another thread may receive it, and Python then interrupts the main one.
    """
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield  # Python interrupts no other thread, and cannot put back a handler that it did not install.
        return
    received = []
    handler = signal.signal(signal.SIGINT, lambda number, _frame: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


def run_on_cluster(tasks: Sequence[Callable[[], T]], address: str, modules: Iterable[str]) -> Generator[T, None, None]:
    """Use the scheduler at `address`. The code of `modules` is sent along, since workers may not have it."""
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise InputError('--cluster needs Dask; in the checkout, run: pip install ".[cluster]"') from None
    for module in modules:
        cloudpickle.register_pickle_by_value(sys.modules[module])
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {shown(address)}; start one with 'dask scheduler'") from None
    with client:
        futures = [client.submit(_call_pickled, cloudpickle.dumps(task), pure=False) for task in tasks]
        try:
            for future in _as_completed(futures, client, address):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkerError(f"the cluster lost a run ({type(error).__name__}); {_RESUME}") from error


def _as_completed(futures: Sequence[Any], client: Any, address: str) -> Iterator[Any]:
    """Each future as it ends. Say so whenever the cluster is left without workers, but wait: some start on demand."""
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left, had_workers = len(futures), True
    while left:
        try:
            future = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            has_workers = client.status != "running" or bool(client.nthreads())
            if had_workers and not has_workers:
                message = "waiting: the cluster has no workers; start one with 'dask worker %s', or press Ctrl-C"
                logging.getLogger(LOGGER_NAME).warning(message, printable(address))
            had_workers = has_workers
        else:
            left -= 1
            yield future


def _call(task: Callable[[], T]) -> T:
    return task()


def _call_pickled(task: bytes) -> object:
    """Tasks travel as bytes, so that only a worker unpickles a user's code."""
    import cloudpickle

    return cloudpickle.loads(task)()
