"""The small steps that both cores take. fortran/dynamics/acoustic.f90 explains the scheme."""

import math
from typing import NamedTuple

import numpy as np

from pymodel.constants import CP_DRY, CV_DRY, R_DRY, RV_OVER_RD
from pymodel.domain.domain import Array, Domain
from pymodel.domain.filling import Filling
from pymodel.domain.halos import Position
from pymodel.kernels import new_blocks

SAFETY = 0.95  # of the small step's stability limit: room for air 10% warmer than the base state
GUESS_DAMPING = 0.2  # the least that removes, in the later stages, the sound that a first guess overstates
SUM, TOTAL, CHANGE, WORK_FIELDS = 0, 2, 3, 7  # places in the work array, as in acoustic.f90


class Steps(NamedTuple):
    """The small steps of one stage or leap."""

    number: int
    length: float  # s
    damping: float
    guess: bool


class Sound:
    """Carries momenta and pressure across an interval, under forces that stay fixed."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._api = domain.kernels.dynamics_api
        self._damping = domain.config.dynamics.acoustic_damping
        # The slow forces along x, y and z; after the small steps, the mean momenta over them.
        self.force = (domain.zeros(), domain.zeros(), domain.zeros())
        self.work = domain.zeros(WORK_FIELDS)
        self.work_fields = [self.work[..., n] for n in range(WORK_FIELDS)]
        self._blocks = new_blocks()
        *sums, total = ((self.work_fields[n], Position.CENTRE, 1) for n in (SUM, SUM + 1, TOTAL))
        self._fill_sum = [domain.halos.prepare(x_filled=[one]) for one in sums]
        self._fill_sum_and_total = [domain.halos.prepare(x_filled=[one, total]) for one in sums]

        air = domain.atmosphere.at(np.linspace(min(0.0, domain.ground.min()), domain.top, 4 * domain.nz))
        warmest = (air.theta * air.exner * (1 + RV_OVER_RD * air.qv) / (1 + air.qv)).max()
        true_speed = math.sqrt(CP_DRY / CV_DRY * R_DRY * warmest)
        self.speed = min(true_speed, domain.config.dynamics.sound_speed or true_speed)
        self.stiffness = (self.speed / true_speed) ** 2
        self._steps_a_second = self.speed * _wavenumber(domain) * math.sqrt(1 + 2 * self._damping) / SAFETY

    def steps_in(self, duration: float) -> int:
        """The fewest stable small steps that span `duration` (s)."""
        return max(1, math.ceil(duration * self._steps_a_second))

    def plan(self, duration: float, provisional: bool = False) -> Steps:
        """The small steps that span `duration` (s).

        A first guess takes one step however long, as in WRF. That step is never repeated.
        """
        guess = provisional and self._damping >= GUESS_DAMPING
        count = 1 if guess else self.steps_in(duration)
        return Steps(count, duration / count, self._damping, guess)

    def finish(self, steps: Steps, alpha: Array, theta: Array) -> None:
        """Take the steps after the first, which each core takes as it finds its forces."""
        domain, count = self._domain, steps.number
        # The kernel fills its own halos between steps, so it only returns early for another rank's.
        stride = 1 if domain.decomposition.comm else count
        for n in range(1, count, stride):
            filling = self._fill_sum[n % 2]
            arguments = (*steps, n, min(n + stride, count) - 1, alpha, theta, self.work, self._blocks)
            # Several steps share their sweeps, which need the halos first.
            for part in filling.parts() if count == 2 else filling.at_once():
                self._api.continue_sound(*domain.grid, *part, *arguments)

    def result_halos(self, steps: Steps) -> Filling:
        """What must be filled, after `finish`, before the winds are found."""
        return (self._fill_sum_and_total if steps.number > 1 else self._fill_sum)[steps.number % 2]

    def mean_exner_change(self, steps: Steps) -> tuple[Array, Array]:
        """The change in the Exner function that the momenta felt, on average: sideways, and upward."""
        count, _, damping, _ = steps
        last = self.work_fields[SUM + count % 2]
        with np.errstate(all="ignore"):  # the padding may hold anything
            return last / count, (last + (1 - damping) / 2 * self.work_fields[CHANGE]) / count


def _wavenumber(domain: Domain) -> float:
    """Half the greatest wavenumber (1/m) along the coordinate surfaces, where sound is explicit."""
    thinnest = domain.z.widths.min() * (1 - domain.ground.max() / domain.top)
    total = 0.0
    for direction, axis in enumerate((domain.x, domain.y)):
        if len(axis.widths) > 1:
            rise = np.abs(np.diff(domain.ground, axis=direction)).max()
            # The slope's term is averaged in x and z, so it peaks on longer waves than the flat one does.
            total += (1 + (rise / thinnest / 2) ** 2) / axis.widths.min() ** 2
    return math.sqrt(total)
