"""Memory shared with a neighbour on the same machine, through which halos pass faster than as MPI's messages.

fortran/common/mailboxes.f90 does the copying, and says why it is safe.
"""

import mmap
import os
import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymodel.domain.decomposition import Decomposition

HEADER = 128  # bytes: the count of posts has its cache lines to itself
TRAY = 2**24  # bytes; only the pages that are written take up memory

Box = NDArray[np.int64]
Strips = tuple[NDArray[Any], NDArray[Any]]  # what is sent, and where the answer belongs


class Delivery(NamedTuple):
    post: Callable[[], None]
    collect: Callable[[], int]  # the bytes that the neighbour has posted, or 0 until it has
    size: int  # bytes each way
    strips: Sequence[Strips]  # kept alive, since the calls know only their addresses


class Mailbox(NamedTuple):
    """The two boxes on one side of a tile."""

    outbox: Box
    inbox: Box

    def prepare(self, kernels: Any, strips: Sequence[Strips]) -> Delivery | None:
        """The calls that trade some strips, if they fit."""
        sources, targets = zip(*strips, strict=True)
        size = sum(source.nbytes for source in sources)
        if size > TRAY:
            return None
        api, count = kernels.domain_api, len(sources)
        return Delivery(
            partial(api.post, count, _table(sources), self.outbox),
            partial(api.collect, count, _table(targets), self.outbox, self.inbox),
            size,
            strips,
        )


class _Address(NamedTuple):
    """Where another process finds a box, and the name that shows it to be the right one."""

    link: str
    name: str


def open_mailboxes(decomposition: Decomposition, neighbours: Sequence[int | None]) -> list[Mailbox | None]:
    """One for each neighbour (west, east, south, north) that can share memory. Every rank calls this.

    The boxes are Linux's anonymous files, which count against no disk and vanish however a run ends.
    """
    outboxes: dict[int, Box] = {}
    inboxes: dict[int, Box] = {}
    addresses: dict[int, _Address] = {}
    sides = {side: rank for side, rank in enumerate(neighbours) if rank is not None}
    with ExitStack() as files:
        for side in sides if hasattr(os, "memfd_create") else ():
            with suppress(OSError):
                outboxes[side], addresses[side] = _create(files)
        offered = decomposition.everyones(addresses)
        for side, rank in sides.items():
            if side in outboxes and (address := offered[rank].get(side ^ 1)):
                with suppress(OSError):
                    inboxes[side] = _attach(address)
        attached = decomposition.everyones(set(inboxes))
    return [
        Mailbox(outboxes[side], inboxes[side])
        if side in inboxes and side ^ 1 in attached[sides[side]]
        else None
        for side in range(len(neighbours))
    ]


def _create(files: ExitStack) -> tuple[Box, _Address]:
    name = f"pymodel-{secrets.token_hex(16)}"
    file = files.enter_context(os.fdopen(os.memfd_create(name), "r+b"))
    file.truncate(HEADER + 2 * TRAY)
    box = np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64)
    box[:3] = 0, HEADER, HEADER + TRAY
    return box, _Address(f"/proc/{os.getpid()}/fd/{file.fileno()}", name)


def _attach(address: _Address) -> Box:
    link = Path(address.link)
    # On another machine that process number may be anyone's, so look before opening.
    if address.name not in link.readlink().name:
        raise FileNotFoundError(link)
    with link.open("rb") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.int64)


def _table(strips: Sequence[NDArray[Any]]) -> NDArray[np.int64]:
    """Each strip's address, bytes a run, runs, and bytes between them. It is whole slabs, or a part of every row."""
    rows = [strip.reshape((1, -1) if strip.flags.c_contiguous else (-1, strip.shape[-1])) for strip in strips]
    if not all(map(np.may_share_memory, rows, strips)):
        raise ValueError("A strip's rows are not evenly spaced")
    return np.array([(r.ctypes.data, r[0].nbytes, len(r), r.strides[0]) for r in rows], np.int64).ravel()
