"""SciPy's SLSQP as something to ask and tell, so that several can go on side by side."""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import numpy as np

from wecfarm_common.values import Reals

Cost = Callable[[Reals], tuple[float, Reals]]


class _Closed(Exception):
    pass


class Descent:
    """Runs `minimise(cost)` in a thread that only ever runs while the caller waits for it."""

    def __init__(self, minimise: Callable[[Cost], object]) -> None:
        self._asked: SimpleQueue[Any] = SimpleQueue()
        self._told: SimpleQueue[tuple[float, Reals] | None] = SimpleQueue()
        threading.Thread(target=self._run, args=(minimise,), daemon=True).start()
        self.point = self._next()

    def tell(self, cost: float, slopes: Reals) -> None:
        """The cost at `point`, which then moves on; it is None once the descent has ended."""
        self._told.put((cost, slopes))
        self.point = self._next()

    def close(self) -> None:
        self._told.put(None)

    def _next(self) -> Reals | None:
        if isinstance(asked := self._asked.get(), Exception):
            raise asked
        return asked

    def _run(self, minimise: Callable[[Cost], object]) -> None:
        def cost(point: Reals) -> tuple[float, Reals]:
            self._asked.put(np.array(point))
            if (answer := self._told.get()) is None:
                raise _Closed
            return answer

        try:
            with suppress(_Closed):
                minimise(cost)
            self._asked.put(None)
        except Exception as error:
            self._asked.put(error)
