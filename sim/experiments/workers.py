"""Running tasks side by side, on local processes or on a Dask cluster, and yielding results as they come.

Tasks travel as bytes from cloudpickle, which also carries lambdas, closures and what a script or a notebook defines.
"""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from ...base.errors import InputError, WorkerError, printable, shown
from ...base.log import LOGGER_NAME
from .runs import core_count

T = TypeVar("T")
_RESUME = "finished runs are saved, and the same command with --resume does the rest"
_RECIPE = "'Many machines' in docs/experiments.md"
"""Messages point here and give no Dask command, since a bare one lets anyone who reaches its port run code."""
_SECONDS_BETWEEN_LOOKS = 1


def run_locally(tasks: Sequence[Callable[[], T]], jobs: int | None) -> Generator[T, None, None]:
    """Use `jobs` processes, or one for each core. Closing the generator ends them."""
    jobs = min(jobs or core_count(), len(tasks))
    if jobs == 1 or multiprocessing.current_process().daemon:  # A pool's worker may start no processes.
        yield from (task() for task in tasks)
        return
    import pebble

    pool, waiting = pebble.ProcessPool(jobs, initializer=_end_with_parent, context=_Context()), iter(tasks)

    def begin(count: int) -> set[Future[Any]]:
        """Each task holds the scenario, so only a few are pickled ahead."""
        return {pool.schedule(_call_pickled, [cloudpickle.dumps(task)]) for task in islice(waiting, count)}

    try:
        with ThreadPoolExecutor(1) as starter:  # Ctrl-C interrupts only the main thread, so none is left half started.
            running = starter.submit(begin, 2 * jobs).result()
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
            running |= begin(len(done))
    except (pebble.ProcessExpired, BrokenExecutor) as error:
        raise WorkerError(f"a worker process was lost; {_RESUME}") from error
    finally:
        pool.stop()
        pool.join()


class _Worker(SpawnProcess):
    """A new interpreter, since a fork would share the sweep's file lock and the state of the solvers' threads."""

    def start(self) -> None:
        # A terminal sends Ctrl-C to the workers too, and one that is starting would die with a traceback. A process
        # inherits the signals that are blocked in the thread which starts it.
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        # A new interpreter first runs the main module again, and a user's script would then begin another sweep.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Context(SpawnContext):
    Process = _Worker


def _end_with_parent() -> None:
    """Make this worker end when the sweep's process has, which cannot see to that if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(tasks: Sequence[Callable[[], T]], address: str, modules: Iterable[str]) -> Generator[T, None, None]:
    """Use the scheduler at `address`. The code of `modules` is sent along, since workers may not have it."""
    try:
        import distributed
    except ImportError:
        raise InputError('--cluster needs Dask; in the checkout, run: pip install ".[cluster]"') from None
    with _connect(address) as client:
        with _by_value(modules):
            futures = [client.submit(_call_pickled, cloudpickle.dumps(task), pure=False) for task in tasks]
        try:
            for future in _as_completed(futures, client, address):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkerError(f"the cluster lost a run ({type(error).__name__}); {_RESUME}") from error


def _connect(address: str) -> Any:
    """A client, with the certificates that Dask's configuration names."""
    import distributed

    try:
        has_certificates = distributed.Security().get_connection_args("client")["ssl_context"] is not None
    except OSError as error:
        cause = f"the certificates that Dask's configuration names cannot be read ({error.strerror})"
        raise InputError(f"{cause}; see {_RECIPE}") from None
    if address.startswith("tls://") and not has_certificates:
        keys = "'ca-file' and 'client' under distributed.comm.tls"
        raise InputError(f"{shown(address)} needs certificates, but Dask's configuration lacks {keys}; see {_RECIPE}")
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:  # The last is for tcp:// where encryption is required.
        cause = printable(str(error))
        raise InputError(f"no Dask scheduler at {shown(address)} lets this sweep in ({cause}); see {_RECIPE}") from None


@contextmanager
def _by_value(modules: Iterable[str]) -> Iterator[None]:
    """Meanwhile, a pickle holds the code that it needs of these modules, and not just its name."""
    added = [sys.modules[name] for name in set(modules) - cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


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
                message = "waiting: the cluster at %s has no workers; start some as under %s, or press Ctrl-C"
                logging.getLogger(LOGGER_NAME).warning(message, printable(address), _RECIPE)
            had_workers = has_workers
        else:
            left -= 1
            yield future


def _call_pickled(task: bytes) -> object:
    """Only a worker unpickles a user's code, and never Dask's scheduler."""
    return cloudpickle.loads(task)()
