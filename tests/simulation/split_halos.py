"""Under mpiexec, fills halos on many grids, and compares each tile with the same part of an unsplit grid.

`split_halos.py HINDRANCE` prints the grids that differ, and counts the mailboxes and the messages through MPI.
"""

import json
import os
import resource
import sys
from time import sleep

import numpy as np

from pymodel import load_config
from pymodel.domain import mailbox
from pymodel.domain.decomposition import HALO
from pymodel.domain.domain import Domain
from pymodel.simulation import parallel

WORLD = parallel.world()  # so that a failure on one rank ends them all
SIDES = ("periodic", "open", "wall")


def hinder(hindrance):
    """Keep rank 1 from sharing memory, or make large exchanges too big for it."""
    if hindrance == "small trays":
        mailbox.TRAY = 6000
    elif WORLD.rank == 1 and hindrance == "not Linux":
        del os.memfd_create
    elif WORLD.rank == 1 and hindrance == "limited files":
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))
    elif WORLD.rank == 1 and hindrance == "another machine":  # where the address is of some other file
        create = mailbox._create

        def misdirected(files):
            box, address = create(files)
            return box, address._replace(link=f"/proc/{os.getpid()}/exe")

        mailbox._create = misdirected


def grids():
    random = np.random.default_rng(7)
    for nz in (6, 8, 14):  # tiles of 24 and 25 cells, whose rows are padded to different lengths
        yield {"grid.nx": 24 * WORLD.size + 1, "grid.ny": 8, "grid.nz": nz}
    for _ in range(20):
        ny = int(random.choice([1, random.integers(4, 50)], p=(0.2, 0.8)))
        yield {
            **{
                "grid.nx": int(random.integers(16, 60)),
                "grid.ny": ny,
                "grid.nz": int(random.integers(4, 15)),
            },
            **{f"boundaries.{axis}": str(random.choice(SIDES)) for axis in "xy"[: 1 + (ny > 1)]},
            "run.precision": str(random.choice(["single", "double"])),
        }


def filled(domain, values, width):
    """A stack with the tile's part of some values (z, y, x, field), and so much halo, as (x, z, y, field)."""
    tile, stack = domain.decomposition, domain.zeros(values.shape[-1])
    for n in range(values.shape[-1]):
        domain.interior(stack[..., n])[...] = values[:, tile.y, tile.x, n]
    domain.halos.fill(stack, width=width)
    rows = slice(HALO - width, HALO + domain.ny + width) if domain.three_d else slice(None)
    return stack[HALO - width : HALO + domain.nx + width, 1 : domain.nz + 1, rows]


def compare(settings):
    config, random = load_config(None, settings), np.random.default_rng(11)
    whole, split = Domain(config), Domain(config, WORLD)
    tile, alike = split.decomposition, True
    for turn in range(6):
        width, count = random.integers(1, HALO + 1, 2).tolist()
        values = random.standard_normal((whole.nz, whole.ny, whole.nx, count))
        expected = filled(whole, values, width)[tile.x.start :, :, tile.y.start :]
        sleep(0.002 * (turn % WORLD.size == WORLD.rank))  # each rank in turn falls behind
        found = filled(split, values, width)
        alike &= np.array_equal(found, expected[: found.shape[0], :, : found.shape[2]])
    return alike, sum(box is not None for box in split.halos.mailboxes), split.halos.traffic.messages


if __name__ == "__main__":
    hinder(sys.argv[1])
    results = WORLD.allreduce([(settings, *compare(settings)) for settings in grids()])
    if WORLD.rank == 0:
        report = {"wrong": [settings for settings, alike, *_ in results if not alike]}
        report |= {"mailboxes": sum(row[2] for row in results), "messages": sum(row[3] for row in results)}
        print(json.dumps(report))
