"""For scaling.py: every rank runs a whole supercell of its own, and waits for the others after each step.

With equal work and no halos, this is the most that the machine allows a grid that is split into fixed tiles.
"""

import sys

from mpi4py import MPI

from pymodel import Simulation, load_config


def main(duration: float) -> None:
    config, world = load_config("supercell", {"run.duration": duration}), MPI.COMM_WORLD
    with Simulation(config, f"out_{world.rank}", threads=1, comm=MPI.COMM_SELF) as simulation:
        simulation.add_callback(lambda _: world.Barrier())
        simulation.run()


if __name__ == "__main__":
    main(float(sys.argv[1]))
