"""Loads the compiled Fortran in the precision that a run asks for."""

import importlib
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymodel._build_info import CPU_FEATURES
from pymodel.errors import InputError

MOST_THREADS = 1024  # as in fortran/common/threads.f90


def load_kernels(precision: str) -> Any:
    """The extension module for 'single' or 'double'; its attributes are the modules of fortran/api."""
    require_cpu_features(CPU_FEATURES)
    return importlib.import_module(f"pymodel._{precision}")


def require_cpu_features(features: list[str]) -> None:
    """Refuse to run instructions that this CPU lacks, which would end in a crash with no message."""
    present = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    missing = [feature for feature in features if not present.get(feature, False)]
    if missing:
        raise InputError(
            f"This pymodel was built for a CPU with {', '.join(missing)}, which this one lacks. Install it "
            "again on this machine, or build it for any CPU: pip install . -Csetup-args=-Dnative=false"
        )


def new_blocks() -> NDArray[np.int32]:
    """Room for each thread's first and last slab, for a kernel that takes several calls."""
    return np.zeros(2 * MOST_THREADS, np.int32)


def default_threads(ranks_here: int = 1) -> int:
    """OMP_NUM_THREADS if it is set, else this process's share of the cores that it may use."""
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    cores = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return max(1, min(allowed, cores // ranks_here))


def ease_crowding(threads: int, ranks_here: int) -> list[str]:
    """If the ranks' threads outnumber the cores, have them sleep while they wait, and return a warning.

    OpenMP knows only of its own process, and would spin on a core that another rank needs. It reads the setting
    once, so call this before `load_kernels`.
    """
    cores = os.cpu_count() or 1
    if min(threads, ranks_here) == 1 or threads * ranks_here <= cores:
        return []
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    return [
        f"Warning: {ranks_here} ranks of {threads} threads share this machine's {cores} cores. "
        f"Set --threads or OMP_NUM_THREADS to {max(1, cores // ranks_here)}."
    ]
