"""Project the supercell's scaling to 1,000 ranks from what two ranks measure.

    mpiexec -n 2 python benchmarks/projection.py

For each square tile it times a step alone, and then beside one neighbour along y. The projected step is the first
time, plus twice the difference (for x as well as y), plus the wire time of the messages that were counted.
"""

import math
import statistics
from time import perf_counter
from typing import Any
from unittest.mock import patch

from mpi4py import MPI

from pymodel import load_config
from pymodel.simulation.model import Model

LATENCY, BANDWIDTH = 2e-6, 1e9  # assumed of the network, for each rank: s, and bytes a second
SIDE = 960  # cells along x and y of the fixed grid
REDUCTIONS = 2  # a step: the Courant numbers, and whether to stop
STEPS, ROUNDS = 8, 5


def step_cost(tile: int, comm: Any) -> tuple[float, float, float]:
    """Seconds, messages and bytes a step, on a periodic grid of one tile for each rank."""
    settings = {
        "grid.nx": tile,
        "grid.ny": tile * comm.size,
        "boundaries.x": "periodic",
        "boundaries.y": "periodic",
    }
    model = Model(load_config("supercell", settings), comm)
    model.domain.kernels.domain_api.set_threads(1)
    model.step()
    traffic = model.domain.halos.traffic
    traffic.messages = traffic.bytes_sent = 0
    MPI.COMM_WORLD.Barrier()  # both ranks always work, so that they share the memory bus as a full node's do
    started = perf_counter()
    for _ in range(STEPS):
        model.step()
    return (perf_counter() - started) / STEPS, traffic.messages / STEPS, traffic.bytes_sent / STEPS


# Neighbours on a cluster may be on other machines, so all halos go through MPI.
@patch("pymodel.domain.halos.open_mailboxes", lambda _, neighbours: [None] * len(neighbours))
def main() -> None:
    if MPI.COMM_WORLD.size != 2:
        raise SystemExit("Run this with mpiexec -n 2")
    rows = [
        "| Ranks | Tile | Compute (ms) | Exchange (ms) | Messages | MB sent | Wire (ms) | Step (ms) | Efficiency |"
    ]
    rows.append("|---" * 9 + "|")
    per_cell = 0.0
    for tile in (240, 120, 60, 30):
        ranks = (SIDE // tile) ** 2
        rounds = [
            (step_cost(tile, MPI.COMM_SELF)[0], *step_cost(tile, MPI.COMM_WORLD)) for _ in range(ROUNDS)
        ]
        alone = statistics.median(costs[0] for costs in rounds)
        exchange = 2 * max(statistics.median(costs[1] - costs[0] for costs in rounds), 0.0)
        messages, sent = (2 * count for count in rounds[0][2:])
        wire = (messages + REDUCTIONS * math.log2(ranks)) * LATENCY + sent / BANDWIDTH
        step = alone + exchange + wire
        per_cell = per_cell or alone / tile**2
        rows.append(
            f"| {ranks} | {tile} x {tile} | {1e3 * alone:.1f} | {1e3 * exchange:.1f} | {messages:.0f} "
            f"| {sent / 1e6:.1f} | {1e3 * wire:.1f} | {1e3 * step:.1f} | {per_cell * tile**2 / step:.0%} |"
        )
    if MPI.COMM_WORLD.rank == 0:
        print("\n".join(rows))


if __name__ == "__main__":
    main()
