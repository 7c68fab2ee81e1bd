"""What threads and ranks gain on the supercell, beside the most that the machine allows.

    python benchmarks/scaling.py

It times whole processes, with start-up and output. They take turns of a few seconds, so that drift cancels.
"""

import argparse
import statistics
import sys
from pathlib import Path

import psutil
from timing import pymodel_command
from turns import Entrant, timed_in_turn

TURN = 4.0  # s, of one thread; with much shorter turns, a run would update stats.nc at each
WARM_UP = 1.0  # s; a virtual core that sat idle through the one thread's turn is about 10% slower at first
ALONE, ABREAST = "1 thread", "whole runs abreast"


def layouts(cores: int, duration: float) -> dict[str, Entrant]:
    alone, threaded = (pymodel_command("supercell", n, {"run.duration": duration}) for n in (1, cores))
    beside = Path(sys.executable).with_name("mpiexec")
    launcher = [str(beside) if beside.exists() else "mpiexec", "-n", str(cores)]
    abreast = [sys.executable, str(Path(__file__).resolve().with_name("abreast.py")), str(duration)]
    shorter = TURN / cores**0.8  # by the speed-up that is expected
    return {
        ALONE: Entrant(alone, TURN),
        f"{cores} threads": Entrant(threaded, shorter, WARM_UP),
        f"{cores} ranks": Entrant([*launcher, *alone], shorter),
        ABREAST: Entrant([*launcher, *abreast], cores * shorter),
    }


def stolen_and_busy() -> tuple[float, float]:
    """Seconds for which a virtual machine's cores have waited for their host, and have worked."""
    times = psutil.cpu_times()
    return getattr(times, "steal", 0.0), times.user + times.system


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--duration", type=float, default=7200.0, help="simulated seconds")
    options = parser.parse_args()

    entrants = layouts(options.cores, options.duration)
    gains: dict[str, list[float]] = {name: [] for name in entrants if name != ALONE}
    for _ in range(options.rounds):
        before = stolen_and_busy()
        costs = timed_in_turn(entrants)
        stolen, busy = (now - then for now, then in zip(stolen_and_busy(), before, strict=True))
        for name, series in gains.items():
            runs = options.cores if name == ABREAST else 1
            series.append(runs * costs[ALONE].seconds / costs[name].seconds)
        latest = ", ".join(f"{name} {series[-1]:.3f}" for name, series in gains.items())
        print(f"{ALONE} {costs[ALONE].seconds:.1f} s; {latest}; {stolen / busy:.1%} stolen", flush=True)
    print("Median speed-ups:", ", ".join(f"{name} {statistics.median(gains[name]):.3f}" for name in gains))
    print("MB a process:", ", ".join(f"{name} {cost.megabytes:.0f}" for name, cost in costs.items()))


if __name__ == "__main__":
    main()
