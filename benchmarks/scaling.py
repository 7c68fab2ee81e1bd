"""What threads and ranks gain on the supercell, beside what the machine gives runs that share nothing.

    python benchmarks/scaling.py

It times whole processes, with start-up and output. They take turns of a few seconds, so that drift cancels.
"""

import argparse
import statistics
import sys
from pathlib import Path

from timing import pymodel_command
from turns import Entrant, timed_in_turn

TURN = 4.0  # s, of one thread; with much shorter turns, a run would update stats.nc at each


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--duration", type=float, default=7200.0, help="simulated seconds")
    options = parser.parse_args()
    cores = options.cores

    alone, threaded = (
        pymodel_command("supercell", n, {"run.duration": options.duration}) for n in (1, cores)
    )
    beside = Path(sys.executable).with_name("mpiexec")
    launcher = [str(beside) if beside.exists() else "mpiexec", "-n", str(cores)]
    shorter = TURN / cores**0.8  # the speed-up that is expected keeps the storms abreast
    entrants = {
        "1 thread": Entrant(alone, TURN),
        f"{cores} threads": Entrant(threaded, shorter),
        f"{cores} ranks": Entrant([*launcher, *alone], shorter),
        f"{cores} separate runs": Entrant(alone, TURN, copies=cores),
    }
    rounds = [timed_in_turn(entrants) for _ in range(options.rounds)]
    for name in entrants:
        gains = [costs["1 thread"].seconds / costs[name].seconds for costs in rounds]
        times = ", ".join(f"{costs[name].seconds:.1f}" for costs in rounds)
        print(
            f"{name}: {times} s a run; speed-ups {', '.join(f'{gain:.2f}' for gain in gains)}, "
            f"median {statistics.median(gains):.2f}; {rounds[0][name].megabytes:.0f} MB a process"
        )


if __name__ == "__main__":
    main()
