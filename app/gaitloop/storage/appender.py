"""An append-only file that is written by a thread, so that a slow disk delays nobody."""

import os
import queue
import threading
from pathlib import Path

from gaitloop.errors import GaitloopError


class Appender:
    """Creates `path`, which must not exist: the creation is also what locks out other writers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
        except OSError as error:
            if path.exists():
                raise GaitloopError(
                    f"{path} already exists, and a recording is never overwritten. "
                    "Choose another name."
                ) from error
            raise GaitloopError(
                f"Cannot create {path}: {error.strerror}. Choose a folder that you can write to."
            ) from error
        self._blocks: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._write_blocks, name="recorder", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        """Why writing has stopped, or nothing."""
        if self._failure is None:
            return ""
        return (
            f"Cannot write to {self._path}: {self._failure.strerror}. What was written is kept. "
            "Free some space or reconnect the disk, then start a new run."
        )

    def append(self, block: bytes) -> None:
        if self._failure is None:
            self._blocks.put(block)

    def close(self) -> None:
        """Wait until everything is on the disk."""
        self._blocks.put(None)
        self._thread.join()

    def _write_blocks(self) -> None:
        try:
            with self._file:
                while (block := self._blocks.get()) is not None:
                    self._file.write(block)
                    self._file.flush()
                    if self._blocks.empty():
                        os.fsync(self._file.fileno())
                os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = error
