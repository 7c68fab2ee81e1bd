"""Times whole processes that take turns on the machine, so that a drift in its speed falls on all alike."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep
from typing import NamedTuple

import psutil
from timing import Cost, Job

POLL = 0.02  # s


class Entrant(NamedTuple):
    command: list[str]
    turn: float  # s; the entrants should need about equally many
    warm_up: float = 0.0  # s for which every core works, untimed, before each turn


class _Runner:
    """An entrant's processes, which are suspended between its turns."""

    def __init__(self, entrant: Entrant, folder: Path) -> None:
        self._turn, self._warm_up = entrant.turn, entrant.warm_up
        started = perf_counter()
        # Detached, or the system would hang it up if our shell ended while it was suspended.
        self.job = Job(entrant.command, folder, detached=True)
        self.send(psutil.Process.suspend)
        self.seconds = perf_counter() - started

    def take_turn(self) -> None:
        if self._warm_up:
            _busy_every_core(self._warm_up)
        started = perf_counter()
        self.send(psutil.Process.resume)
        while not self.job.ended() and perf_counter() < started + self._turn:
            sleep(POLL)
        self.send(psutil.Process.suspend)
        self.seconds += perf_counter() - started

    def send(self, signal: Callable[[psutil.Process], None]) -> None:
        """Signal the job and its descendants: a launcher gives its ranks process groups of their own."""
        if self.job.process.returncode is None:
            parent = psutil.Process(self.job.process.pid)
            for process in (parent, *parent.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    signal(process)


def _busy_every_core(seconds: float) -> None:
    end, block = perf_counter() + seconds, bytes(2**20)

    def work() -> None:
        while perf_counter() < end:
            hashlib.sha256(block)  # which lets other threads run

    with ThreadPoolExecutor(cores := os.cpu_count() or 1) as pool:
        for _ in range(cores):
            pool.submit(work)


def timed_in_turn(entrants: Mapping[str, Entrant]) -> dict[str, Cost]:
    """Run them all to the end, one at a time."""
    runners = {}
    with tempfile.TemporaryDirectory() as scratch:
        try:
            for name, entrant in entrants.items():
                runners[name] = _Runner(entrant, Path(tempfile.mkdtemp(dir=scratch)))
            while unfinished := [runner for runner in runners.values() if not runner.job.ended()]:
                for runner in unfinished:
                    runner.take_turn()
        finally:
            for runner in runners.values():
                runner.send(psutil.Process.kill)
    return {name: Cost(runner.seconds, runner.job.megabytes) for name, runner in runners.items()}
