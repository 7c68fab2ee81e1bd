"""Times whole processes that take turns on the machine, so that a drift in its speed falls on all alike."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import psutil
from timing import Cost, Job


class Entrant(NamedTuple):
    command: list[str]
    turn: float  # s; the entrants should need about equally many
    warm_up: float = 0.0  # s for which every core works, untimed, before each turn


class _Runner:
    """An entrant's processes, which are suspended between its turns.

    This process sleeps through each turn: any work of its own would be taken from an entrant that uses every core.
    """

    def __init__(self, entrant: Entrant, folder: Path, watchers: Executor) -> None:
        self._turn, self._warm_up = entrant.turn, entrant.warm_up
        started = perf_counter()
        # Detached, or the system would hang it up if our shell ended while it was suspended.
        self.job = Job(entrant.command, folder, detached=True)
        self._processes = [psutil.Process(self.job.process.pid)]
        self.seconds = self._suspend() - started
        self._end = watchers.submit(self.job.wait)

    def has_ended(self) -> bool:
        """A failure ends the benchmark."""
        if ended := self._end.done():
            self._end.result()
        return ended

    def take_turn(self) -> None:
        if self._warm_up:
            _busy_every_core(self._warm_up)
        started = perf_counter()
        self._send(psutil.Process.resume)
        wait([self._end], self._turn)
        self.seconds += self._suspend() - started

    def _send(self, signal: Callable[[psutil.Process], None]) -> None:
        """Signal the job and its descendants: a launcher gives its ranks process groups of their own."""
        for process in self._processes:
            with suppress(psutil.NoSuchProcess):
                signal(process)

    def _suspend(self) -> float:
        """Returns the time at which the last process stopped. The search for new ones is slow, so it comes after."""
        while True:
            self._send(psutil.Process.suspend)
            stopped, known = perf_counter(), len(self._processes)
            with suppress(psutil.NoSuchProcess):
                descendants = self._processes[0].children(recursive=True)
                self._processes += [process for process in descendants if process not in self._processes]
            if len(self._processes) == known:
                return stopped

    def kill(self) -> None:
        self._suspend()
        self._send(psutil.Process.kill)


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
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(len(entrants)) as watchers:
        try:
            for name, entrant in entrants.items():
                runners[name] = _Runner(entrant, Path(tempfile.mkdtemp(dir=scratch)), watchers)
            while unfinished := [runner for runner in runners.values() if not runner.has_ended()]:
                for runner in unfinished:
                    runner.take_turn()
        finally:
            for runner in runners.values():
                runner.kill()
    return {name: Cost(runner.seconds, runner.job.megabytes) for name, runner in runners.items()}
