"""What the stepper asks of a dynamical core, and what the two have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from pymodel.domain.domain import Array, Domain
from pymodel.domain.filling import Filling
from pymodel.domain.halos import Position
from pymodel.domain.state import Air, Carried, Stored
from pymodel.dynamics.sound import Sound, Steps
from pymodel.physics.scheme import Step


class Core(ABC):
    """Advances `air` in place."""

    steps_per_dt = 1  # its own steps in one run.dt
    stiffness = 1.0  # see Step
    advective = False  # the form in which it advects theta and scalars
    stored: Sequence[Stored] = ()

    def __init__(self, domain: Domain, air: Air) -> None:
        self.domain, self.air = domain, air
        self.sound = Sound(domain)
        self.alpha, self.theta = domain.zeros(), domain.zeros()  # see pressure_force.f90
        # Called when the forces that decide the step, and its small steps, are known but not yet applied.
        self.observer: Callable[[Steps], None] | None = None
        dynamics = domain.config.dynamics
        sides = domain.config.boundaries
        self._force_options = (dynamics.coriolis, sides.outflow == "fixed", sides.wave_speed)
        self.wind_orders = np.array([*dynamics.orders, 0], np.int32)
        self.scalar_orders = np.array([*dynamics.orders, dynamics.weno], np.int32)

    @abstractmethod
    def start(self) -> None:
        """Take `air` as the initial state, at the pressure that it holds."""

    @abstractmethod
    def old_level(self) -> Air:
        """The time level that tendencies are found from, with its halos filled."""

    def span(self, dt: float) -> float:
        """The time (s) over which the next step's tendencies act."""
        return dt

    @abstractmethod
    def advance(self, tendencies: Carried, step: Step) -> None:
        """Take one step, and leave the tendencies zeroed. Halos, the mass's too, are then stale until `old_level`."""

    @abstractmethod
    def close(self, step: Step) -> None:
        """Finish the step, after the schemes have adjusted `air`."""

    @abstractmethod
    def find_terms(self, exner: Array, buoyancy: Array, theta_pert: Array) -> None:
        """For the observer: the Exner function in the slow forces, mass times buoyancy, and the advected theta."""

    def advecting(self) -> tuple[Array, Array, Array, Array]:
        """For the observer: the mass, u, v and w that the slow forces are found from."""
        return self.air.mass, self.air.u, self.air.v, self.air.w

    def _wind_tendency_halos(self, tendencies: Carried) -> Filling:
        """Each rank also steps the far face of its tile, and so needs its neighbour's tendency there."""
        return self.domain.halos.recall([(tendencies.u, Position.U, 1), (tendencies.v, Position.V, 1)])

    def _follow_ground(self, u: Array, v: Array, w: Array) -> None:
        if self.domain.has_terrain:
            self.domain.kernels.dynamics_api.follow_ground(*self.domain.grid, u, v, w)
