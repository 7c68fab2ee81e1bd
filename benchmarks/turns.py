"""Times whole processes that take turns on the machine, so that a drift in its speed falls on all alike."""

import tempfile
from collections.abc import Callable, Mapping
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
    copies: int = 1  # that run side by side


class _Runner:
    """An entrant's processes, which are suspended between its turns."""

    def __init__(self, entrant: Entrant, scratch: str) -> None:
        self._entrant, self._scratch = entrant, scratch
        self._jobs: list[Job] = []
        self._seconds = [0.0] * entrant.copies

    def take_turn(self) -> bool:
        """Run for a while, and say whether there is more to do."""
        mark = started = perf_counter()
        self.send(psutil.Process.resume)
        while len(self._jobs) < self._entrant.copies:
            self._jobs.append(Job(self._entrant.command, Path(tempfile.mkdtemp(dir=self._scratch))))
        while running := [n for n, job in enumerate(self._jobs) if not job.ended()]:
            over = mark > started + self._entrant.turn
            if over:
                self.send(psutil.Process.suspend)
            else:
                sleep(POLL)
            before, mark = mark, perf_counter()
            for n in running:
                self._seconds[n] += mark - before
            if over:
                return True
        return False

    def send(self, signal: Callable[[psutil.Process], None]) -> None:
        """Signal the jobs and their descendants: a launcher gives its ranks process groups of their own."""
        for job in self._jobs:
            if not job.ended():
                parent = psutil.Process(job.process.pid)
                for process in (parent, *parent.children(recursive=True)):
                    with suppress(psutil.NoSuchProcess):
                        signal(process)

    def cost(self) -> Cost:
        """The seconds are for each copy's worth of work."""
        return Cost(1 / sum(1 / spent for spent in self._seconds), max(job.megabytes for job in self._jobs))


def timed_in_turn(entrants: Mapping[str, Entrant]) -> dict[str, Cost]:
    """Run them all to the end, one at a time."""
    with tempfile.TemporaryDirectory() as scratch:
        runners = {name: _Runner(entrant, scratch) for name, entrant in entrants.items()}
        unfinished = list(runners.values())
        try:
            while unfinished:
                unfinished = [runner for runner in unfinished if runner.take_turn()]
        finally:
            for runner in unfinished:
                runner.send(psutil.Process.kill)
    return {name: runner.cost() for name, runner in runners.items()}
