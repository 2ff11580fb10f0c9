"""A sweep's members on a Dask cluster. Only the model travels, so each worker compiles for its own processor."""

from __future__ import annotations

import contextlib
import functools
import logging
import pickle
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any, TypeVar

from fracc.numerics.simulation.journal import REVISION
from fracc.support.diagnostics import FraccError, error
from fracc.version import VERSION

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_BATCHES = 2000
_RESUME = "repeat the command to resume"

Task = TypeVar("Task")
Result = TypeVar("Result")


def on_cluster(
    run: Callable[[Task], Result], tasks: Mapping[int, Task], address: str, lost: Result
) -> Generator[dict[int, Result], None, None]:
    """Yields `run(task)` for each task, in batches, or `lost` if it kept killing workers.

    Whatever else befalls the cluster ends in a message.
    """
    with _connected(address) as client:
        try:
            yield from _results(client, address, pickle.dumps(run), tasks, lost)
        except FraccError:
            raise
        except Exception as cause:
            raise _failure(client, address, cause) from None


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise error("--scheduler needs Dask's 'distributed'", "install it: pip install 'fracc[cluster]'") from None
    for name in ("distributed", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError):
            hint = "start one with 'dask scheduler' and give its address, as in tcp://HOST:8786"
            raise error(f"no Dask scheduler answers at '{address}'", hint) from None
        except Exception as cause:
            message = f"the scheduler at '{address}' does not understand Dask {distributed.__version__}: {cause!r}"
            raise error(message, "install the same versions of Python and Dask on every machine") from None
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=_CONNECT_SECONDS)


def _results(client: Any, address: str, packed: bytes, tasks: Mapping[int, Any], lost: Any) -> Iterator[dict[int, Any]]:
    import distributed

    _await_worker(client, address)
    items, size = list(tasks.items()), len(tasks) // _BATCHES + 1
    batches = [dict(items[k : k + size]) for k in range(0, len(items), size)]
    pending = {
        client.submit(_run_batch, packed, pickle.dumps(batch), (VERSION, REVISION), pure=False): batch
        for batch in batches
    }
    while pending:
        try:
            done = distributed.wait(list(pending), timeout=1, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            _await_worker(client, address)
            continue
        for future in done:
            batch = pending.pop(future)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield dict.fromkeys(batch, lost)


def _await_worker(client: Any, address: str) -> None:
    try:
        _ask(client, client.wait_for_workers, 2 * _WORKER_SECONDS, n_workers=1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        if _versions(client):
            hint = f"start one with 'dask worker {address}', and {_RESUME}"
            raise error(f"the scheduler at '{address}' has no workers", hint) from None
        raise


def _ask(client: Any, method: Callable[..., Any], seconds: float, **arguments: Any) -> Any:
    """A call that does not wait for ever on a scheduler whose machine has gone without closing the connection."""

    async def call() -> Any:
        return await method(**arguments)

    return client.sync(call, callback_timeout=seconds)


def _versions(client: Any) -> dict[str, dict[str, str]]:
    """Those of Python and Dask, on this machine and on each of the others; nothing if the scheduler is silent."""
    try:
        found = _ask(client, client.get_versions, 3 * _CONNECT_SECONDS)
        machines = {"this machine": found["client"], "the scheduler": found["scheduler"]}
        machines |= {f"the worker {name}": each for name, each in found["workers"].items()}
        return {
            machine: {name: str(each["packages"][name]) for name in ("distributed", "python")}
            for machine, each in machines.items()
        }
    except Exception:
        return {}


def _failure(client: Any, address: str, cause: Exception) -> FraccError:
    if not (versions := _versions(client)):
        return error(
            f"the scheduler at '{address}' stopped answering", f"start it again or leave it out, and {_RESUME}"
        )
    own = versions["this machine"]
    for machine, theirs in versions.items():
        for name in (name for name in own if own[name].split(".")[:2] != theirs[name].split(".")[:2]):
            message = f"the cluster at '{address}' failed: {machine} has {name} {theirs[name]}, not {own[name]}"
            return error(message, f"install the same versions on every machine, and {_RESUME}")
    hint = f"install fracc {VERSION} on the scheduler and on every worker, and {_RESUME}"
    return error(f"the cluster at '{address}' failed: {f'{cause!r}'[:300]}", hint)


@functools.lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Callable[[Any], Any]:
    return pickle.loads(packed)


def _run_batch(packed: bytes, batch: bytes, version: tuple[str, int]) -> dict[int, Any]:
    if tuple(version) != (VERSION, REVISION):
        raise RuntimeError(f"a worker has another fracc, version {VERSION}")
    run = _unpacked(packed)
    return {index: run(task) for index, task in pickle.loads(batch).items()}
