"""Extrema, means and totals over the whole grid, the same to the bit for any thread or rank count.

Every rank must call these together.
"""

from collections.abc import Iterable

import numpy as np

from pymodel.domain.axes import Doubles
from pymodel.domain.domain import Array, Domain
from pymodel.domain.halos import Position


def level_extrema(domain: Domain, field: Array, position: int = Position.CENTRE) -> tuple[Doubles, Doubles]:
    """The least and greatest value on each level."""
    negated_least, greatest = domain.decomposition.maximum(_tile_extrema(domain, field, position))
    return -negated_least, greatest


def field_extrema(domain: Domain, fields: Iterable[tuple[Array, int]]) -> tuple[Doubles, Doubles]:
    """The least and greatest value of each field, given with its position. The ranks meet only once."""
    own = np.array([_tile_extrema(domain, *item).max(axis=1) for item in fields])
    negated_least, greatest = domain.decomposition.maximum(own).T
    return -negated_least, greatest


def _tile_extrema(domain: Domain, field: Array, position: int) -> Doubles:
    """Minus the least value on each level of this rank, and the greatest."""
    levels, rows, columns = domain.interior(field, position).shape
    least, greatest = np.empty((2, domain.nz + 1))
    domain.kernels.domain_api.extrema(*domain.grid, field, columns, rows, least, greatest)
    return np.array([-least[:levels], greatest[:levels]])


def level_means(domain: Domain, field: Array, position: int = Position.CENTRE) -> Doubles:
    """The area-weighted mean of each level."""
    least, greatest = level_extrema(domain, field, Position.W)
    area = domain.x.widths @ domain.x.centres if domain.axisymmetric else domain.x.widths.sum()
    # Fixed point, with as many digits as a 64-bit sum can hold.
    counts_per_unit = 2.0**61 / np.maximum(np.maximum(-least, greatest), 1e-200)
    sums = np.empty(domain.nz + 1, np.int64)
    scale = counts_per_unit / (area * domain.y.widths.sum())
    domain.kernels.domain_api.sums_by_level(*domain.grid, field, scale, sums)
    means = domain.decomposition.exact_sum(sums) / counts_per_unit
    return means[: domain.nz + (position == Position.W)]


def column_masses(domain: Domain, mass: Array, mixing_ratio: Array) -> Doubles:
    """The path (kg/m2) of a mixing ratio up each of this rank's columns, indexed (x, y)."""
    paths = np.empty((domain.nx, domain.ny), order="F")
    domain.kernels.domain_api.integrate_columns(*domain.grid, mass, mixing_ratio, paths)
    return paths / domain.x.centres[domain.decomposition.x, None] if domain.axisymmetric else paths


def area_total(domain: Domain, plane: Array) -> float:
    """The integral over the ground of this rank's (x, y) plane of values a square metre."""
    return float(np.sum(domain.decomposition.whole_plane(plane) * domain.cell_areas))
