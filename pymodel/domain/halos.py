"""The one place where halos are filled, whether a side is periodic, open, a wall or another rank."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from pymodel.domain.decomposition import HALO, Decomposition
from pymodel.domain.exchange import Exchange, Message

SIDE_CODES = {"periodic": 0, "open": 1, "wall": 2, "neighbour": 3}
MOST_PLANS = 64


class Position(IntEnum):
    """Where on the C grid a field lies."""

    CENTRE = 0
    U = 1
    V = 2
    W = 3


# A field or a stack of them, its position, and the width of halo to fill.
Wanted = tuple[NDArray[Any], int, int]


class Halos:
    """Fills halos for one tile. `sides` are the whole domain's: west, east, south, north."""

    def __init__(self, decomposition: Decomposition, sides: tuple[str, ...]) -> None:
        self._comm: Any = decomposition.comm
        self._cells = [span.stop - span.start for span in (decomposition.x, decomposition.y)]
        self._neighbours = [
            [decomposition.neighbour(direction, step, sides[2 * direction] == "periodic") for step in (-1, 1)]
            for direction in (0, 1)
        ]
        ranks = [rank for pair in self._neighbours for rank in pair]
        self.side_codes = [
            SIDE_CODES[side if rank is None else "neighbour"] for side, rank in zip(sides, ranks, strict=True)
        ]
        self._has_own_y = decomposition.cells[1] > 1 and None in self._neighbours[1]
        # Each plan holds its fields, so that no other array can take their ids.
        self._plans: dict[tuple[tuple[int, int], ...], tuple[Sequence[Wanted], list[Exchange | None]]] = {}
        self.messages = 0
        self.bytes_sent = 0

    def bind(self, kernels: Any, grid: tuple[NDArray[Any], NDArray[Any]]) -> None:
        """Take the packed grid, which itself needs `side_codes`."""
        self._fill = kernels.domain_api.fill
        self._grid = grid

    def fill(self, field: NDArray[Any], position: int = Position.CENTRE, width: int = HALO) -> None:
        """Fill the halos of a field, or of a stack of fields along a fourth axis, corners included."""
        self.fill_all([(field, position, width)])

    def complete(self, field: NDArray[Any], position: int = Position.CENTRE, width: int = HALO) -> None:
        """The same, after a kernel that called `fill_slab_x` on each slab that it wrote."""
        self.complete_all([(field, position, width)])

    def fill_all(self, wanted: Iterable[Wanted]) -> None:
        """`fill` for several fields, with one wait for each direction's neighbours."""
        self._fill_sides([item for item in wanted if item[0].size], own_x=True)

    def complete_all(self, wanted: Iterable[Wanted]) -> None:
        """`complete` for several fields."""
        self._fill_sides([item for item in wanted if item[0].size], own_x=False)

    def _fill_sides(self, wanted: Sequence[Wanted], own_x: bool) -> None:
        if self._comm:
            # x goes first, so that the exchange along y carries the corners.
            across, along = self._exchanges_for(wanted)
            self._exchange(across)
            self._fill_own(wanted, own_x, False)
            self._exchange(along)
            own_x = False
        self._fill_own(wanted, own_x, self._has_own_y)

    def _fill_own(self, wanted: Sequence[Wanted], along_x: bool, along_y: bool) -> None:
        if along_x or along_y:
            for field, position, width in wanted:
                count = field.shape[3] if field.ndim == 4 else 1
                self._fill(*self._grid, field, count, position, width, along_x, along_y)

    def _exchanges_for(self, wanted: Sequence[Wanted]) -> list[Exchange | None]:
        """Along x and along y. A step asks for the same again and again, so they are remembered."""
        key = tuple((id(field), width) for field, _, width in wanted)
        if key not in self._plans:
            if len(self._plans) == MOST_PLANS:
                self._plans.clear()
            ways = (list(self._plan(wanted, direction)) for direction in (0, 1))
            self._plans[key] = (wanted, [Exchange(self._comm, way) if way else None for way in ways])
        return self._plans[key][1]

    def _plan(self, wanted: Sequence[Wanted], direction: int) -> Iterator[Message]:
        low, high = HALO, HALO + self._cells[direction]
        for side, rank in enumerate(self._neighbours[direction]):
            if rank is None:
                continue
            for fields, _, width in wanted:
                sent, received = (high - width, high) if side else (low, low - width)
                # In memory order one field's slabs are contiguous, and travel with no copy.
                for field in fields.transpose(3, 0, 1, 2) if direction and fields.ndim == 4 else [fields]:
                    strips = (_strip(field, direction, first, width) for first in (sent, received))
                    yield Message(rank, side, *strips)

    def _exchange(self, exchange: Exchange | None) -> None:
        if exchange:
            exchange.run()
            self.messages += exchange.messages
            self.bytes_sent += exchange.bytes_sent


def _strip(field: NDArray[Any], direction: int, first: int, width: int) -> NDArray[Any]:
    """Some lines across x or y, with the axes in memory order."""
    lines = slice(first, first + width)
    return (field[:, :, lines] if direction else field[lines]).T
