import os
import shutil

import netCDF4
import numpy as np
import pytest
import xarray

from pymodel import InputError, Simulation, load_config, open_run
from pymodel.constants import CP_DRY, GRAVITY, P_REF, R_DRY, RV_OVER_RD
from pymodel.output import format as file_format
from pymodel.output import variables

SMALL = {
    **{"grid.nx": 12, "grid.ny": 10, "grid.nz": 20, "grid.dx": 2000, "grid.dy": 2000, "grid.dz": 1000},
    **{"run.duration": 30, "run.dt": 10, "output.parcels": (2, 2, 2)},
}
HILL = {"terrain.shape": "agnesi", "terrain.height": 500, "grid.u_move": 0, "grid.v_move": 0}
RING = {
    "grid.geometry": "axisymmetric",
    "grid.ny": 1,
    "grid.u_move": 0,
    "grid.v_move": 0,
    "base_state.wind": "calm",
}


def finished(settings=None, folder=None):
    simulation = Simulation(load_config("supercell", SMALL | (settings or {})), folder)
    simulation.run()
    return simulation


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return finished(folder=tmp_path_factory.mktemp("usual"))


def test_files_hold_what_memory_does_with_times_in_seconds(usual):
    run = open_run(usual.output)
    assert run.fields.w.dims == ("time", "z", "y", "x") and run.fields.w.chunks is not None
    assert {"u", "v", "theta", "theta_pert", "p", "rho", "qv", "qc", "qr", "rain_accum"} <= set(run.fields)
    assert run.fields.isel(time=[-1]).identical(usual.snapshot())
    assert run.stats.equals(finished().stats) and run.config == usual.config
    assert list(xarray.load_dataset(usual.output / "stats.nc").time) == [0, 30]


def test_winds_are_centred_and_over_the_ground(usual):
    last, live = usual.snapshot().isel(time=0), usual.fields
    assert last.u_move == 12.5
    assert np.allclose(last.u, (live["u"][..., 1:] + live["u"][..., :-1]) / 2 + 12.5)
    assert np.allclose(last.w, (live["w"][1:] + live["w"][:-1]) / 2)
    assert last.u_base[-1] == pytest.approx(31) and usual.stats.u_max[0] == pytest.approx(31)


@pytest.mark.parametrize("settings", [{}, HILL, RING, {"dynamics.core": "leapfrog"}])
def test_pressure_density_and_totals_agree_with_the_gas_law_and_the_volume(settings):
    simulation = finished(settings | {"run.precision": "double"})
    now, stats = simulation.snapshot().isel(time=0), simulation.stats.isel(time=-1)
    temperature = now.theta * (now.p / P_REF) ** (R_DRY / CP_DRY)
    assert np.allclose(now.p, now.rho * R_DRY * temperature * (1 + RV_OVER_RD * now.qv), rtol=1e-8)
    assert np.allclose(now.p - now.p_base, now.p_pert, atol=1e-8) and abs(now.p_pert).max() > 0.1
    area = 2000 * (2 * np.pi * now.x if settings is RING else 2000)
    mass = now.rho * area * 1000 * (1 - now.get("terrain", 0) / now.top)
    assert stats.dry_mass == pytest.approx(float(mass.sum()), rel=1e-11)
    water = float((mass * (now.qv + now.qc + now.qr)).sum())
    assert stats.total_water == pytest.approx(water, rel=1e-11 if now.core == "rk3" else 1e-3)
    weight = (
        float((mass * (1 + now.qv)).sum() / (area * xarray.ones_like(now.surface_pressure)).sum()) * GRAVITY
    )
    lid = float(now.p[-1].mean() - now.rho[-1].mean() * GRAVITY * 500)
    assert now.surface_pressure.mean() == pytest.approx(weight + lid, rel=2e-3)
    assert stats.surface_pressure_min == now.surface_pressure.min()


def test_fields_and_levels_can_be_chosen_and_written_in_blocks(usual, tmp_path, monkeypatch):
    monkeypatch.setattr(variables, "BLOCK_CELLS", 250)
    choice = {
        "output.fields": ("w", "temperature"),
        "output.levels": (5400, 0, 600, 9400),
        "output.compression": 4,
    }
    finished(choice, tmp_path)
    fields = open_run(tmp_path).fields
    assert {name for name in fields if "time" in fields[name].dims} == {"w", "temperature"}
    assert fields.w.equals(open_run(usual.output).fields.w.sel(z=[500, 5500, 9500]))
    assert fields.w.encoding["complevel"] == 4


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="this system takes no such advice")
@pytest.mark.parametrize("refused", [False, True])
def test_files_sent_to_the_disk_as_they_grow_are_the_same(refused, usual, tmp_path, monkeypatch):
    sizes, advise = [], os.posix_fadvise

    def noted(descriptor, *advice):
        sizes.append(os.fstat(descriptor).st_size)
        advise(-1 if refused else descriptor, *advice)

    monkeypatch.setattr(os, "posix_fadvise", noted)
    monkeypatch.setattr(variables, "MOST_UNSENT", 20_000)
    finished(folder=tmp_path)
    assert len(set(sizes)) > 1
    assert open_run(tmp_path).fields.equals(open_run(usual.output).fields)


def test_fewer_digits_make_smaller_files_within_their_error(usual, tmp_path):
    finished({"output.significant_digits": 3}, tmp_path)
    rounded, exact = open_run(tmp_path).fields, open_run(usual.output).fields
    assert not rounded.w.equals(exact.w) and np.allclose(rounded.w, exact.w, rtol=5e-3, atol=0)
    assert (tmp_path / "fields_0001.nc").stat().st_size < (usual.output / "fields_0001.nc").stat().st_size


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
def test_a_cf_checker_finds_no_errors(tmp_path):
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.load_all_available_checkers()
    finished(HILL | {"run.duration": 0}, tmp_path)
    for path in tmp_path.glob("*.nc"):
        with netCDF4.Dataset(path) as file:
            results, crashes = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
        failed = [result for result in results if result.value[0] < result.value[1]]
        assert results and not crashes
        assert [(path.name, result.msgs) for result in failed if result.weight == 3] == []


def test_earlier_formats_are_renamed_and_later_ones_refused(usual, tmp_path, monkeypatch):
    shutil.copy(usual.output / "stats.nc", tmp_path)
    monkeypatch.setattr(file_format, "FORMAT", 3)
    monkeypatch.setattr(file_format, "RENAMED", {1: {"w_max": "lift"}, 2: {"lift": "peak", "dt": "step"}})
    assert {"peak", "step"} <= set(open_run(tmp_path).stats)
    monkeypatch.setattr(file_format, "FORMAT", 0)
    with pytest.raises(InputError, match="upgrade pymodel"):
        open_run(tmp_path).stats.load()


@pytest.mark.parametrize("name", ["absent", "."])
def test_a_folder_with_no_run_is_refused(name, tmp_path):
    with pytest.raises(InputError, match="Name the folder of a run"):
        open_run(tmp_path / name)
