"""Running tasks side by side, on local processes or on a Dask cluster, and yielding results as they come."""

import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import TypeVar

from ...network.errors import InputError, WorkerError, shown

T = TypeVar("T")
_RESUME = "finished runs are saved, and the same command does the rest"


def run_locally(tasks: Sequence[Callable[[], T]], jobs: int | None) -> Generator[T, None, None]:
    """Use `jobs` processes, or one for each core."""
    import joblib

    jobs = min(jobs or joblib.cpu_count(), len(tasks))
    try:
        yield from joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)((t, (), {}) for t in tasks)
    except BrokenExecutor as error:
        raise WorkerError(f"a worker process was lost; {_RESUME}") from error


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
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkerError(f"the cluster lost a run ({type(error).__name__}); {_RESUME}") from error


def _call_pickled(task: bytes) -> object:
    import cloudpickle

    return cloudpickle.loads(task)()
