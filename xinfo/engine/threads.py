"""Holds BLAS to one thread while blocks run: Dask has the cores, and the bits must not vary."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """The limit is global to the process, so the last block to leave lifts it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.limiter: Any = None
        self.controller: Any = None
        self.n_modules = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.holders:
                # Finding the libraries takes milliseconds, and only an import can add one.
                if self.n_modules != len(sys.modules):
                    self.controller, self.n_modules = ThreadpoolController(), len(sys.modules)
                self.limiter = self.controller.limit(limits=1, user_api="blas")
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.limiter.restore_original_limits()


one_thread = _Limit()
