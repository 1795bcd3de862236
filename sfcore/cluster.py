"""Tasks on the workers of a Dask cluster."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from sfcore.errors import InputError, log, warn
from sfcore.parallel import current_cluster, thread_count, using_threads
from sfcore.version import __version__

_CONNECTING = 4.0  # seconds
_PATIENCE = 10.0  # and those after which a wait for workers is mentioned


def _run(version: str, task: bytes) -> Any:
    if version != __version__:
        raise InputError(f"a worker has sfcore {__version__} and this is {version}; they need the same")
    function, arguments = pickle.loads(task)
    with using_threads(1):
        return function(*arguments)


class _Sealed:
    """A task that runs when it is unpickled, so the scheduler needs no sfcore to pass it on."""

    def __init__(self, task: bytes) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (__version__, self._task)


class Cluster:
    """A connection to a scheduler. ``started`` are the workers that were started for it here."""

    def __init__(self, client: Any, address: str, started: list[subprocess.Popen[bytes]]) -> None:
        self._client, self._address, self._started = client, address, started

    def slots(self) -> int:
        """The threads of all the workers. It waits for one, since they may be in a queue."""
        since, told = time.monotonic(), False
        with self._explained():
            while not (count := int(sum(self._client.nthreads().values()))):
                if self._started and all(worker.poll() is not None for worker in self._started):
                    raise InputError("the workers of cluster=local have stopped; is the machine out of memory?")
                if not told and (told := time.monotonic() - since > _PATIENCE):
                    warn(f"waiting for a worker to join {self._address}")
                time.sleep(0.05)
        return max(count, len(self._started))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except ModuleNotFoundError as error:
            raise InputError(f"a worker cannot import {error.name}; install on each what is installed here") from None
        except KilledWorker:
            raise InputError("one block has killed several workers; do they have enough memory?") from None
        except (CancelledError, OSError, RuntimeError):
            if self._client.status == "running" and self._client.scheduler_comm is not None:
                raise
            raise InputError(f"the scheduler at {self._address} was lost") from None

    def _result(self, future: Any) -> Any:
        with self._explained():
            while not future.done():
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    self.slots()
            return future.result()

    def results(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """In order. The scheduler holds a task until it is done, and so can give it to another worker."""
        pending, most = deque[Any](), 2 * self.slots()
        for arguments in tasks:
            sealed = pickle.dumps(_Sealed(pickle.dumps((function, arguments), 5)), 5)
            with self._explained(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                pending.append(self._client.submit(pickle.loads, sealed, pure=False))
            if len(pending) >= most:
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())


def _local_workers(address: str, stack: ExitStack) -> list[subprocess.Popen[bytes]]:
    """One process for each thread. They are no forks, so a calling script needs no guard."""
    folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--local-directory", folder]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--memory-limit", "0", "--no-nanny", "--no-dashboard"]
    command += ["--death-timeout", "30"]
    environment, none = (
        {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        subprocess.DEVNULL,
    )
    workers = []
    for _ in range(thread_count()):
        workers.append(subprocess.Popen(command, stdin=none, stdout=none, stderr=none, env=environment))
        stack.callback(workers[-1].wait)
        stack.callback(workers[-1].kill)
    return workers


@contextmanager
def using_cluster(address: str) -> Iterator[None]:
    """Run the enclosed tasks through the scheduler at this address, or for ``local`` on workers of this machine."""
    try:
        import distributed
    except ImportError:
        raise InputError('cluster= needs the extra "cluster": pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        chatter, started = logging.getLogger("distributed"), []
        stack.callback(chatter.setLevel, chatter.level)
        chatter.setLevel(logging.CRITICAL + 1)
        if address == "local":
            own = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
            local = distributed.LocalCluster(n_workers=0, protocol="tcp", silence_logs=logging.CRITICAL + 1, **own)
            address = str(stack.enter_context(local).scheduler_address)
            started = _local_workers(address, stack)
        try:
            distributed.comm.get_address_host_port(distributed.comm.resolve_address(address), strict=True)
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECTING, set_as_default=False))
        except (OSError, ValueError, RuntimeError) as error:
            cause = "no scheduler answers there" if isinstance(error, OSError) else "that is no scheduler's address"
            raise InputError(f"cluster={address}: {cause}; give tcp://HOST:PORT, or local") from None
        cluster = Cluster(client, address, started)
        log.info("%d threads on the cluster", cluster.slots())
        stack.callback(current_cluster.reset, current_cluster.set(cluster))
        yield
