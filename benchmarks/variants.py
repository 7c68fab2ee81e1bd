"""What each option adds to a step of the raining supercell. The models step in turn, so that drift cancels.

python benchmarks/variants.py
"""

import argparse
from time import perf_counter

from pymodel import load_config
from pymodel.simulation.model import Model

RIDGE = {"terrain.shape": "agnesi", "terrain.height": 500.0, "terrain.half_width": 10000.0}
VARIANTS = {
    "as shipped": {},
    "spectral radiation": {"radiation.scheme": "spectral"},
    "ice": {"microphysics.scheme": "lin"},
    "WENO for scalars": {"dynamics.scalar_advection": "weno"},
    "leapfrog": {"dynamics.core": "leapfrog"},
    "over a ridge": RIDGE | {"grid.u_move": 0.0, "grid.v_move": 0.0},
}
ROUNDS, STEPS = 20, 5  # 100 steps in all, which is one interval of the radiation


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--spin-up", type=float, default=2700.0, help="simulated seconds before the timing")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()

    models = {name: Model(load_config("supercell", settings)) for name, settings in VARIANTS.items()}
    for model in models.values():
        model.domain.kernels.domain_api.set_threads(options.threads)
        while model.time < options.spin_up:
            model.step()
        model.seconds.clear()
    seconds = dict.fromkeys(models, 0.0)
    for _ in range(ROUNDS):
        for name, model in models.items():
            started = perf_counter()
            for _ in range(STEPS):
                model.step()
            seconds[name] += perf_counter() - started

    for name, model in models.items():
        nanoseconds = 1e9 / (ROUNDS * STEPS * model.domain.nx * model.domain.ny * model.domain.nz)
        ratio = seconds[name] / seconds["as shipped"]
        parts = ", ".join(f"{part} {spent * nanoseconds:.1f}" for part, spent in model.seconds.items())
        print(f"{name}: {seconds[name] * nanoseconds:.0f} ns a cell, {ratio:.2f} times; {parts}")


if __name__ == "__main__":
    main()
