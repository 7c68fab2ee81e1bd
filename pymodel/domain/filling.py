"""A filling of halos that is ready to run, alone or overlapped with the kernel that needs it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pymodel.domain.decomposition import HALO
from pymodel.domain.exchange import Exchange

# Each rim costs a kernel about one more slab, to start its sweep. On a narrower tile that outweighs the wait.
LEAST_SLABS = 32


class Part(NamedTuple):
    """Some slabs of a tile, counted from 1, as `part_t` in fortran/common/threads.f90."""

    low: int
    high: int
    rim: bool = False


class Filling(NamedTuple):
    """Call it to fill the halos. The exchange along x goes first, so that the one along y carries the corners."""

    whole: Part
    before: Sequence[Callable[[], None]] = ()
    along: Exchange | None = None
    after: Sequence[Callable[[], None]] = ()

    def __call__(self) -> None:
        for call in self.before:
            call()
        if self.along:
            self.along.run()
        for call in self.after:
            call()

    def at_once(self) -> list[Part]:
        """Fill the halos, and return the whole tile as the one part."""
        self()
        return [self.whole]

    def parts(self) -> Iterator[Part]:
        """Fill the halos, and yield each part of the tile once it has those that it reads.

        That is the whole, unless a neighbour is behind. Then the slabs far from it come first, so that this rank
        works on, and has that time in hand when it is next the slower.
        """
        slabs = self.whole.high
        if not self.along or slabs < LEAST_SLABS:
            yield from self.at_once()
            return
        for call in self.before:
            call()
        late = self.along.start()
        for call in self.after:
            call()
        yield Part(1 + HALO * (0 in late), slabs - HALO * (1 in late))
        for side in late:
            self.along.wait_for(side)
            yield Part(slabs - HALO + 1, slabs, rim=True) if side else Part(1, HALO, rim=True)
