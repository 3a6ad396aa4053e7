"""A bar of finished blocks, under any scheduler."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from xinfo.engine.options import OPTIONS

BLOCK_PREFIX = "xinfo_block"

_TOPIC = "xinfo-progress"
_QUIET_SECONDS = 1.0  # shorter work shows nothing
_COMPILING = "xinfo is compiling its kernels. They are kept, so later runs start at once."


def announce(job: str) -> None:
    """On a worker of a cluster, tell the clients that a block of the job is done."""
    if distributed := sys.modules.get("distributed"):
        try:
            worker = distributed.get_worker()
        except ValueError:
            return
        worker.log_event(_TOPIC, job)


def wants_progress() -> bool:
    if OPTIONS["progress"] is not None:
        return bool(OPTIONS["progress"])
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def showing_progress(keys: Iterable[Any], client: Any) -> Iterator[None]:
    """Follow the blocks among the keys of a graph, on a distributed client or else locally."""
    from tqdm.auto import tqdm

    from xinfo.kernels.compiler import when_compiling

    blocks = [key[0] for key in keys if isinstance(key, tuple) and _is_block(key)]
    bar = tqdm(total=len(blocks), desc="xinfo", unit="block", delay=_QUIET_SECONDS, smoothing=0.05)
    first = threading.Lock()

    def on_compile() -> None:
        if first.acquire(blocking=False):
            bar.write(_COMPILING, file=sys.stderr)

    def advance() -> object:
        return bar.update(int(bar.n < len(blocks)))  # the blocks of a lost worker are done twice

    with bar, when_compiling(on_compile), ExitStack() as stack:
        if client is None:
            stack.enter_context(_local_callback(advance))
        else:
            jobs = set(blocks)
            client.subscribe_topic(_TOPIC, lambda event: event[1] in jobs and advance())
            stack.callback(client.unsubscribe_topic, _TOPIC)
        yield
        bar.update(len(blocks) - bar.n)


def _is_block(key: Any) -> bool:
    return BLOCK_PREFIX in str(key[0] if isinstance(key, tuple) else key)


def _local_callback(advance: Callable[[], object]) -> Any:
    from dask.callbacks import Callback

    return Callback(posttask=lambda key, *_: _is_block(key) and advance())
