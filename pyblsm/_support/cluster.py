"""Objects that live on a Dask cluster's workers, one on each, and calls to their methods."""

import asyncio
import concurrent.futures
import pickle
import pkgutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import joblib
import numpy as np

from . import memory
from .limits import TooLargeError
from .messages import Message, message_of
from .threads import Cancellation, cancelled_by

_WATCH_SECONDS = 0.2
_BULKY = 2**19  # bytes, which travel far more quickly as data than as an argument
_ROOM = 0.95  # of its memory limit, at which Dask kills a worker
_hosts: dict[str, "_Host"] = {}  # on a worker, by lease


def active_client() -> Any:
    """Of joblib's Dask backend, unless this is already one of its jobs, as in GridSearchCV."""
    client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
    if client is not None:
        with suppress(ValueError):
            pkgutil.resolve_name("distributed:get_worker")()
            return None
    return client


def check_versions(client: Any) -> list[str]:
    """Returns the workers' addresses."""
    backend = joblib.parallel.get_active_backend()[0]
    backend.effective_n_jobs(-1)  # which waits a while for a first worker
    own = pkgutil.resolve_name("pyblsm:__version__")
    found = client.run(pkgutil.resolve_name, "pyblsm:__version__", on_error="return")
    for address, version in found.items():
        if isinstance(version, OSError):
            raise _lost(address)
        if version != own:
            has = f"pyblsm {version}" if isinstance(version, str) else "no pyblsm that works"
            raise ValueError(f"the worker {address} has {has}. Install pyblsm {own} on every one.")
    if not found:
        raise ConnectionError("the cluster has no workers. Start some.")
    return sorted(found)


class Workers:
    """Each holds its object under a *lease*, which is a scrap of data of Dask's.

    Dask drops that when we do, or when this process dies. The worker then stops, and lets go.
    """

    def __init__(self, client: Any, addresses: Sequence[str]) -> None:
        self._client, self._addresses, self._leases = client, addresses, list[Any]()

    def start(self, make: Callable[..., Any], arguments: Callable[[int], tuple[Any, ...]]) -> None:
        """`make` gets that worker's arguments, and its number of threads."""
        for address in self._addresses:
            try:
                lease = self._client.scatter(uuid.uuid4().hex, workers=[address], timeout=10)
            except (OSError, KeyError):  # or the scheduler no longer knows it
                raise _lost(address) from None
            self._leases.append(lease)
        self.exchange([pickle.dumps((make, arguments(n)), 5) for n in range(len(self._addresses))])

    def call(self, calls: list[Any]) -> Iterator[Any]:
        """Each worker's object will `run` them all. Yields what the last gave there."""
        replies = self.exchange([pickle.dumps(calls, 5)] * len(self._addresses))
        return (pickle.loads(replies.pop(0)) for _ in self._addresses)

    def close(self) -> None:
        for lease in self._leases:
            lease.release()

    def exchange(self, requests: list[bytes]) -> list[bytes]:
        async def send(address: str, lease: Any, request: bytes) -> bytes:
            there, parcel = {"workers": [address], "asynchronous": True}, None
            try:
                if len(request) > _BULKY:
                    data = np.frombuffer(request, np.uint8)
                    with suppress(TimeoutError):  # a worker that is nearly full takes no data
                        parcel = await self._client.scatter(data, hash=False, timeout=0.1, **there)
                run = self._client.run(
                    _serve, lease.key, parcel.key if parcel else request, **there
                )
                reply = (await run)[address]
            except (OSError, KeyError):  # or the scheduler no longer knows it
                raise _lost(address) from None
            if isinstance(reply, Exception):
                cause = message_of(reply) or "the memory ran out. Add workers or memory."
                raise TooLargeError(Message("on the worker {}, {}", address, cause))
            return reply

        loop = self._client.loop.asyncio_loop
        replies = [
            asyncio.run_coroutine_threadsafe(send(*each), loop)
            for each in zip(self._addresses, self._leases, requests, strict=True)
        ]
        try:
            while True:
                done, pending = concurrent.futures.wait(replies, _WATCH_SECONDS, "FIRST_EXCEPTION")
                for reply in done:
                    reply.result()
                if not pending:
                    return [reply.result() for reply in replies]
                for address, lease in zip(self._addresses, self._leases, strict=True):
                    if lease.status != "finished":  # the scheduler has given the worker up
                        raise _lost(address)
        finally:
            for reply in replies:
                reply.cancel()


def _lost(address: str) -> ConnectionError:
    return ConnectionError(
        f"the worker {address} has died or cannot be reached, and its part of the fit is lost. If "
        "it ran out of memory, add workers or memory. Then fit again."
    )


class _Host:
    """A worker's side."""

    def __init__(self, worker: Any, lease: str) -> None:
        self._worker, self._cancellation, self._held = worker, Cancellation(), None
        # A thread of its own leaves the worker free to answer the scheduler.
        self.thread = concurrent.futures.ThreadPoolExecutor(1, "pyblsm")
        self._watch = asyncio.create_task(self._outlast(lease))

    def answer(self, request: Any) -> bytes:
        limit, found = self._worker.memory_manager.memory_limit, None
        with cancelled_by(self._cancellation), memory.limited_to(limit and int(_ROOM * limit)):
            if self._held is None:
                make, arguments = pickle.loads(request)
                self._held = make(*arguments, self._worker.state.nthreads)
            else:
                for call in pickle.loads(request):
                    found = self._held.run(call)
        return pickle.dumps(found, 5)

    async def _outlast(self, lease: str) -> None:
        try:
            while lease in self._worker.state.tasks:
                await asyncio.sleep(_WATCH_SECONDS)
        finally:
            self._cancellation.cancel()
            del _hosts[lease]
            self.thread.submit(self._let_go)
            self.thread.shutdown(wait=False)

    def _let_go(self) -> None:
        self._held = None
        memory.give_back()


async def _serve(lease: str, request: bytes | str, dask_worker: Any) -> bytes | Exception:
    """A bulky request comes ahead, and this is then its key."""
    if lease not in dask_worker.state.tasks:
        raise ConnectionError("the lease has ended")
    if lease not in _hosts:
        _hosts[lease] = _Host(dask_worker, lease)
    host, body = _hosts[lease], dask_worker.data[request] if isinstance(request, str) else request
    try:
        return await asyncio.get_running_loop().run_in_executor(host.thread, host.answer, body)
    except (TooLargeError, MemoryError) as error:
        return error.with_traceback(None)  # raised, it would be logged as a fault
