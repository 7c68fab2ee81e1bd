"""Under mpiexec, makes neighbours seem late at random, so that kernels sweep their tiles in parts.

It prints the set-ups whose bits differ from an unsplit run's, and how many rims were swept at each side.
"""

import json
from collections import Counter

import numpy as np
from mpi4py import MPI
from shrunk_cases import outcome, run

from pymodel import load_config
from pymodel.domain.exchange import Exchange
from pymodel.domain.filling import LEAST_SLABS, Filling
from pymodel.simulation import parallel

WORLD = parallel.world()
RIMS = Counter()
BOX = {
    **{"grid.nx": 7, "grid.nz": 8, "grid.dx": 2000, "grid.dy": 2000, "grid.dz": 2500},
    **{"grid.u_move": 0, "grid.v_move": 0, "output.parcels": (2, 5, 2)},
}
HILL = {"terrain.shape": "gaussian", "terrain.height": 800, "terrain.half_width": 40000}
# By threads, step (s) and settings. The steps give the later stages 1 and 1, 1 and 2, 2 and 4, or more small steps.
SETUPS = [
    (1, 3, {"boundaries.y": "periodic", "dynamics.coriolis": 1e-3}),
    (2, 6, {"boundaries.y": "wall", "microphysics.heating": "exact"}),
    (1, 12, {"microphysics.scheme": "lin", "dynamics.scalar_advection": "weno"}),
    (5, 12, {"boundaries.y": "periodic"}),
    (2, 12, HILL),
    (1, 6, {"dynamics.budgets": True, "dynamics.acoustic_damping": 0.1}),
    (2, 30, {"turbulence.scheme": "smagorinsky"}),
    (1, 6, {"dynamics.core": "leapfrog"}),
]


def delay_deliveries():
    """Refuse half of the first looks at a mailbox, which leaves stale values in that halo."""
    random, start, collect = np.random.default_rng(WORLD.rank), Exchange.start, Exchange._collect

    def start_with_refusals(exchange):
        exchange._collect = lambda side: random.random() < 0.5 and collect(exchange, side)
        late = start(exchange)
        del exchange._collect
        return late

    Exchange.start = start_with_refusals


def count_rims():
    parts = Filling.parts

    def counted(filling):
        for part in parts(filling):
            RIMS["south" if part.low == 1 else "north"] += part.rim
            yield part

    Filling.parts = counted


def differing():
    for threads, dt, settings in SETUPS:
        times = {"run.dt": dt, "run.duration": 5 * dt, "grid.ny": WORLD.size * LEAST_SLABS + 1}
        config = load_config("supercell", BOX | times | settings)
        if outcome(run(config, threads=threads)) != outcome(run(config, threads=1, comm=MPI.COMM_SELF)):
            yield settings


if __name__ == "__main__":
    delay_deliveries()
    count_rims()
    report = {"wrong": list(differing()), "rims": WORLD.allreduce(RIMS)}
    if WORLD.rank == 0:
        print(json.dumps(report))
