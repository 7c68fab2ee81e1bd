"""Times whole processes, for the benchmarks beside it."""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


class Job:
    """A command that has been started in a folder, with its output in `log` there."""

    def __init__(self, command: list[str], folder: Path, detached: bool = False) -> None:
        self._command, self._log = command, folder / "log"
        environment = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, stdout=log, stderr=log, env=environment, start_new_session=detached
            )
        self.megabytes = 0.0

    def wait(self) -> None:
        """Sleep until it ends. A failure ends the benchmark."""
        _, status, usage = os.wait4(self.process.pid, 0)
        self.process.returncode = code = os.waitstatus_to_exitcode(status)
        self.megabytes = usage.ru_maxrss / 1024
        if code:
            sys.exit(f"{' '.join(self._command)} ended with {code}:\n{self._log.read_text()[-2000:]}")


def timed(command: list[str], folder: Path) -> Cost:
    """Run a command from start to end."""
    started = perf_counter()
    job = Job(command, folder)
    job.wait()
    return Cost(perf_counter() - started, job.megabytes)


def pymodel_command(case: str, threads: int, settings: dict[str, object]) -> list[str]:
    """The command for a run that writes to `out`."""
    command = [sys.executable, "-P", "-m", "pymodel", "run", case, "-o", "out", "--overwrite"]
    return [*command, f"--threads={threads}", *(f"--set={key}={value}" for key, value in settings.items())]
