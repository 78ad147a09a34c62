"""Tasks on a Dask cluster."""

import hashlib
import pickle
import re
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from chronomix.errors import InputError
from chronomix.parallel import progress

CONNECT_SECONDS = 5
LARGE_BYTES = 2**16

_last_sent: list[Any] = []
# On a worker: the shared data of the sweep that it is working on.
_unpacked: dict[str, Any] = {}
_unpacking = threading.Lock()


@contextmanager
def connect(address: str | None) -> Iterator[None]:
    """Run the enclosed sweeps on the Dask scheduler at `address`; with None, change nothing."""
    if address is None:
        yield
        return
    from joblib import parallel_config

    with _client(address) as client, parallel_config(backend="dask"):
        if not client.nthreads():
            progress.announce(f"The scheduler at {address} has no workers yet. Waiting for one.")
        yield


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install chronomix with its extra: chronomix[dask]."
        ) from None
    try:
        # Left to Dask, a blank or a missing port would mean some other scheduler.
        if not re.search(r".:\d+$", address):
            raise ValueError("it has no port")
        return Client(address, timeout=CONNECT_SECONDS)
    except ValueError as error:
        raise InputError(
            f"--scheduler {address!r} is not an address ({error}). Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS} s. Check the "
            "address that `dask scheduler` printed, or leave --scheduler out to run here."
        ) from None


def on_cluster(
    client: Any, work: Callable[[Any, Any], Any], tasks: list[Any], shared: Any
) -> Generator[Any, None, None]:
    """`work(shared, task)` for each task, in order."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    name = f"chronomix-{uuid4().hex}"
    futures = []
    try:
        parts = _send(client, shared)
        # Earlier tasks go first, since their outcomes are waited for first. They are pickled, or
        # Dask would search the lists and tuples inside for tasks of its own.
        for i, task in enumerate(tasks):
            order = {"key": f"{name}-{i}", "priority": -i}
            futures.append(client.submit(_run, work, pickle.dumps(task), name, *parts, **order))
        for future in futures:
            yield future.result()
    except KilledWorker:
        raise InputError(
            "One task killed several Dask workers in a row. They are probably out of memory: "
            "give each more, or see their logs."
        ) from None
    # What a client without its scheduler raises depends on the moment, and on Dask's version.
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise InputError(
            "The Dask scheduler went away or cancelled the work. Check its log, then run again."
        ) from None
    finally:
        if client.status == "running":
            with suppress(CommClosedError):
                client.cancel(futures)


def _send(client: Any, shared: Any) -> list[Any]:
    """Futures of the pickle of `shared`, and of each large array in it, named by their contents.

    The sweeps of one fit share their arrays, so those of the last sweep stay on the cluster.
    """
    arrays: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes >= LARGE_BYTES:
            arrays.append(buffer.raw())
        return buffer.raw().nbytes < LARGE_BYTES

    rest = memoryview(pickle.dumps(shared, protocol=5, buffer_callback=is_small))
    known = {
        part.key: part for part in _last_sent if part.client is client and not part.cancelled()
    }
    parts = []
    for content in (rest, *arrays):
        key = f"chronomix-data-{hashlib.sha256(content).hexdigest()}"
        if key not in known:
            # Submitted, not scattered: the scheduler then has a copy, which outlives any worker.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                known[key] = client.submit(bytes, bytes(content), key=key)
        parts.append(known[key])
    _last_sent[:] = parts
    return parts


def _run(work: Callable[[Any, Any], Any], task: bytes, sweep: str, *parts: bytes) -> Any:
    with _unpacking:
        if sweep not in _unpacked:
            _unpacked.clear()
            _unpacked[sweep] = pickle.loads(parts[0], buffers=map(bytearray, parts[1:]))
        shared = _unpacked[sweep]
    return work(shared, pickle.loads(task))
