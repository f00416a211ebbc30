"""Ctrl-C and a polite kill, made to stop a run between two rows rather than inside one."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """While in force, either signal raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self._holding = False

    def __enter__(self) -> "Interrupts":
        self._before = {each: signal.getsignal(each) for each in _SIGNALS}
        for each, handler in self._before.items():
            if handler != signal.SIG_IGN:
                signal.signal(each, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for each, handler in self._before.items():
            signal.signal(each, handler)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Put off a first signal until the block ends. A second one does not wait."""
        before, self._holding = len(self.received), True
        try:
            yield
        finally:
            self._holding = False
        if len(self.received) > before:
            raise KeyboardInterrupt

    def _handle(self, number: int, _: FrameType | None) -> None:
        self.received.append(number)
        if not self._holding or len(self.received) > 1:
            raise KeyboardInterrupt
