"""How the supercell's time and memory for each cell change with ten times the cells, and with run length.

python benchmarks/growth.py
"""

import tempfile
from pathlib import Path

from timing import Cost, pymodel_command, timed

LEVELS, DT, THREADS = 40, 6.0, 2
SHORT, LONG = 10, 70  # steps; their difference leaves out start-up and the first and last output


def run(side: int, steps: int) -> Cost:
    settings: dict[str, object] = {"run.duration": steps * DT, "grid.nx": side, "grid.ny": side}
    with tempfile.TemporaryDirectory() as folder:
        return timed(pymodel_command("supercell", THREADS, settings), Path(folder))


def main() -> None:
    for side in (120, 380):
        short, long = run(side, SHORT), run(side, LONG)
        cells = side**2 * LEVELS
        each = (long.seconds - short.seconds) / (LONG - SHORT) / cells
        print(
            f"{side} x {side}: {each * 1e9:.0f} ns and {long.megabytes * 2**20 / cells:.0f} bytes a cell; "
            f"{short.megabytes:.0f} MB after {SHORT} steps, {long.megabytes:.0f} MB after {LONG}"
        )


if __name__ == "__main__":
    main()
