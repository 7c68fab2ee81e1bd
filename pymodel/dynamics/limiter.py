"""The scalars' last rk3 stage, which keeps them from going negative. See positive_transport.f90."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pymodel.domain.domain import Array, Domain
from pymodel.domain.halos import Position
from pymodel.kernels import new_blocks

RATIOS, FLUXES = 2, 3  # fields of scratch for one scalar


class Limiter:
    """Between ranks it takes the scalars in pairs, which halves their waits for each other's ratios."""

    def __init__(self, domain: Domain, count: int, spare: Sequence[Array]) -> None:
        """`spare` are the seven work fields of the small steps, which are over by then."""
        self._domain = domain
        ratios, fluxes = [spare[:RATIOS]], [spare[-FLUXES:]]
        if domain.decomposition.comm and count > 1:
            ratios.append(spare[RATIOS : 2 * RATIOS])
            fluxes.append([domain.zeros() for _ in range(FLUXES)])
        self._scratch = [
            (*its_fluxes, *its_ratios, np.zeros((domain.nz, domain.ny), np.int32, order="F"), new_blocks())
            for its_fluxes, its_ratios in zip(fluxes, ratios, strict=True)
        ]
        self._groups = [range(count)[n : n + len(ratios)] for n in range(0, count, len(ratios))]
        self._fill_ratios = {
            size: [
                domain.halos.prepare(x_filled=[(ratio, Position.CENTRE, 1) for ratio in alike])
                for alike in zip(*ratios[:size], strict=True)
            ]
            for size in range(1, len(ratios) + 1)
        }

    def carry(self, flow: Sequence[Any], latest: Array, scalars: Array, tendencies: Array) -> None:
        """Step the stack of `scalars` in place. `flow` is the arguments of the kernel that they all share."""
        limit, grid = self._domain.kernels.rk3_api.limit, self._domain.grid
        for group in self._groups:
            members = [
                (n, (*flow, latest[..., n], scalars[..., n], tendencies[..., n], *scratch))
                for n, scratch in zip(group, self._scratch, strict=False)
            ]
            for number, fill in enumerate([*self._fill_ratios[len(group)], None], start=1):
                for n, arguments in members:
                    limit(*grid, n, number, *arguments)
                if fill:
                    fill()
