"""The processes and the folder of one run. None of them outlasts it."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cfp_controller.model.errors import CfpError

_LONGEST_FOLDER = 60
"""Longer, and the path of a Unix socket in it would not fit."""


def python(module: str, *arguments: object) -> list[str]:
    """The command that runs a module, whatever the working folder holds."""
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def wait_until(condition: Callable[[], object], timeout: float, pause: float = 0.005) -> bool:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() >= deadline:
            return False
        time.sleep(pause)
    return True


def wait_until_clear(obstacle: Callable[[], str | None], timeout: float) -> None:
    """Wait until `obstacle` tells of none, or else raise the last that it told of."""
    deadline = time.monotonic() + timeout
    while (told := obstacle()) is not None:
        if time.monotonic() >= deadline:
            raise CfpError(told)
        time.sleep(0.05)


def last_words(log: Path) -> str:
    lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return lines[-1] if lines else "it left no message"


class Processes:
    """One process group, away from the terminal's Ctrl-C, and a keeper that ends it."""

    def __init__(self) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self.folder = Path(tempfile.mkdtemp(prefix="cfp-", dir=None if short else "/tmp"))
        self._children: list[subprocess.Popen[Any]] = []
        self._lock = threading.Lock()
        self._keeper = subprocess.Popen(
            python("emulation.keeper", self.folder, os.getpid()),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def spawn(self, command: Sequence[str], **options: Any) -> "subprocess.Popen[Any]":
        """Like `subprocess.Popen`. The first child leads the group, and must end when its input does."""
        options.setdefault("stdin", subprocess.DEVNULL)
        with self._lock:
            if self._keeper.returncode is not None:
                raise CfpError("the emulation has ended")
            group = self._children[0].pid if self._children else 0
            child = subprocess.Popen(command, process_group=group, **options)
            # The leader is reaped last of all, so that the group's id stays ours.
            self._children[1:] = [other for other in self._children[1:] if other.poll() is None]
            self._children.append(child)
        if not group:
            self._tell(f"group {child.pid}")
        return child

    def adopt(self, namespace: str) -> None:
        """Whatever runs in this network namespace ends with the run too."""
        self._tell(f"namespace {namespace}")

    def close(self) -> None:
        self._tell("")
        self._keeper.communicate()
        for child in reversed(self._children):
            child.kill()
            child.wait()
        for child in self._children[:1]:
            assert child.stdin is not None
            child.stdin.close()
        self._children.clear()

    def _tell(self, order: str) -> None:
        assert self._keeper.stdin is not None
        with suppress(BrokenPipeError):
            self._keeper.stdin.write(f"{order}\n".encode())
