"""Worker processes that take one task at a time.

The standard library's pools cannot say which task killed a worker, nor stop one that is busy.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# How far each worker may run ahead of a slow task. It bounds the results held in memory.
_TASKS_AHEAD = 32


def run_in_order(
    work: Callable[[Task], Iterable[Result]],
    tasks: Sequence[Task],
    *,
    jobs: int,
    deliver: Callable[[Result], None],
    on_death: Callable[[Task, int | None], Result],
    on_done: Callable[[], object],
) -> None:
    """Deliver all that ``work`` yields for each task, in the order of the tasks.

    A task whose worker dies gets the result ``on_death(task, exit code)``. On an interrupt the
    workers are stopped, and results that were waiting for their turn are still delivered.
    """
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers already fill the cores
    idle: list[_Worker] = []
    busy: dict[Any, _Worker] = {}
    held: dict[int, deque[Result]] = {}
    started = oldest = 0

    def release(index: int) -> None:
        while held[index]:
            deliver(held[index].popleft())

    try:
        while oldest < len(tasks):
            while len(busy) < jobs and started < min(len(tasks), oldest + jobs * _TASKS_AHEAD):
                worker = idle.pop() if idle else _Worker(work)
                busy[worker.pipe] = worker
                worker.index, held[started] = started, deque()
                with suppress(OSError):  # a dead worker is noticed below
                    worker.pipe.send(tasks[started])
                started += 1
            # Windows does not break an endless wait for Ctrl-C.
            for pipe in wait(list(busy), timeout=0.5):
                worker = busy[pipe]
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    held[worker.index].append(on_death(tasks[worker.index], worker.stop(grace=1)))
                else:
                    if result is not None:
                        held[worker.index].append(result)
                        continue
                    idle.append(worker)
                del busy[pipe]
                on_done()
            while oldest < started:
                release(oldest)
                if any(worker.index == oldest for worker in busy.values()):
                    break
                del held[oldest]
                oldest += 1
    except KeyboardInterrupt:
        for index in held:
            release(index)
        raise
    finally:
        for worker in (*idle, *busy.values()):
            worker.stop()


class _Worker:
    def __init__(self, work: Callable[[Any], Iterable[Any]]) -> None:
        context = multiprocessing.get_context("spawn")  # the only kind that Windows has
        self.index = -1
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, work), daemon=True)
        # Ctrl-C reaches every process of the terminal. The worker inherits deafness to it.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()

    def stop(self, grace: float = 0) -> int | None:
        self._process.join(grace)
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def _serve(pipe: Any, work: Callable[[Any], Iterable[Any]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows does not hand it down
    with suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            for result in work(pipe.recv()):
                pipe.send(result)
            pipe.send(None)
