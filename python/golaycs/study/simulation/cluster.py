"""Running trials on Dask."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ...support.cures import python_module
from .curve import CHUNK, Runner
from .trials import count_errors

MAX_WORKERS = 1024
_CONNECT_S = 5


class _DaskRunner(Runner):
    """Dask runs a lost worker's tasks again, and drops those whose result is no longer held."""

    task_trials = CHUNK

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self.window = 3 * max(sum(client.nthreads().values()), 2)

    def submit(self, *arguments: Any) -> Any:
        return self._client.submit(count_errors, *arguments, pure=False)

    def result(self, task: Any) -> Any:
        try:
            return task.result()
        except Exception as error:
            raise RuntimeError(f"the cluster failed: {error!r}") from None


@contextmanager
def open_runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    """This many local workers, which listen on loopback only; a running cluster; or neither."""
    if workers is None and scheduler is None:
        yield Runner()
        return
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError:
        raise RuntimeError(f"workers need Dask: {python_module('distributed')}") from None
    with ExitStack() as stack:
        # Else a result on a lost worker is waited for half a minute.
        stack.enter_context(dask.config.set({"distributed.comm.timeouts.connect": _CONNECT_S}))
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        yield _DaskRunner(stack.enter_context(Client(cluster, timeout=_CONNECT_S)))
