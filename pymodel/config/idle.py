"""Keys that were changed, but that nothing reads under the other settings.

They are warned of and not refused, so that one `--set` can switch a scheme, or a sweep compare several.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pymodel.config.group import changed_keys
from pymodel.config.schema import Config


class Need(NamedTuple):
    """Keys of one group, and what they need in order to act."""

    group: str
    keys: str  # parted by spaces
    met: bool
    wanted: str


def idle_keys(config: Config) -> Iterator[tuple[Need, list[str]]]:
    """Each need that is not met, with those of its keys that no earlier one names."""
    named: set[tuple[str, str]] = set()
    for need in _needs(config):
        if not need.met:
            yield need, [key for key in need.keys.split() if (need.group, key) not in named]
            named.update((need.group, key) for key in need.keys.split())


def warn_of_idle_keys(config: Config) -> list[str]:
    """Lines for the log."""
    lines = []
    for need, keys in idle_keys(config):
        changed = changed_keys(getattr(config, need.group))
        if ignored := [key for key in keys if key in changed]:
            lines.append(f"Warning: &{need.group} ignores {', '.join(ignored)} without {need.wanted}.")
    return lines


def _needs(config: Config) -> Iterator[Need]:
    def choice(group: str, keys: str, selector: str, *values: str) -> Need:
        met = getattr(getattr(config, group), selector) in values
        return Need(group, keys, met, f"{selector} = {' or '.join(map(repr, values))}")

    def switch(group: str, keys: str, selector: str) -> Need:
        return Need(group, keys, bool(getattr(getattr(config, group), selector)), selector)

    def all_but(group: str, *keys: str) -> str:
        return " ".join(key for key in type(getattr(config, group)).model_fields if key not in keys)

    yield Need("run", "max_dt courant_fraction", config.run.dt is None, "an adaptive step: remove dt")

    yield switch("grid", "stretch_bottom stretch_top", "dz_top")
    yield switch("grid", "inner_width_x", "dx_outer")
    yield switch("grid", "inner_width_y", "dy_outer")

    yield choice("dynamics", "asselin leapfrog_steps", "core", "leapfrog")
    yield switch("dynamics", "budget_start", "budgets")

    sides = config.boundaries
    yield Need("boundaries", "outflow wave_speed", "open" in sides.sides, "an open side")
    yield choice("boundaries", "wave_speed", "outflow", "fixed")
    yield Need("boundaries", "sponge_time", sides.sponge_base is not None, "sponge_base")
    yield switch("boundaries", "side_sponge_time", "side_sponge_width")

    start = config.perturbation
    yield Need(
        "perturbation", "wavelength_x wavelength_y wavelength_z", "mode" in start.shape, "shape = 'mode'"
    )
    forced = "updraught" in start.variable
    yield Need("perturbation", "updraught_duration updraught_limit", forced, "variable = 'updraught'")
    noisy = any((start.noise_theta, start.noise_qv, start.noise_wind))
    noise = "noise_theta, noise_qv or noise_wind"
    yield Need("perturbation", "noise_bottom noise_top noise_in_shapes", noisy, noise)
    vortex = "vortex_wind vortex_radius vortex_outer_radius vortex_depth vortex_x vortex_y"
    yield choice("perturbation", vortex, "vortex", "rotunno_emanuel", "rankine")
    yield choice("perturbation", "vortex_decay vortex_taper_radius", "vortex", "rankine")

    formulas = ("agnesi", "gaussian", "schaer", "cone")
    yield choice("terrain", "height half_width half_width_y x y", "shape", *formulas)
    yield switch("terrain", "y", "half_width_y")
    yield choice("terrain", "wavelength", "shape", "schaer")
    yield choice("terrain", "variable", "shape", "file")

    mixes = config.turbulence.scheme != "none"
    yield Need("turbulence", all_but("turbulence", "scheme", "profiles"), mixes, "a scheme")
    yield choice("turbulence", "viscosity", "scheme", "constant")
    yield choice("turbulence", "smagorinsky_constant", "scheme", "smagorinsky")
    yield choice("turbulence", "tke_constant", "scheme", "tke")
    yield choice("turbulence", "horizontal_length vertical_length", "scheme", "column")
    eddies = "lengths anisotropy_factor wall_damping eddy_scale backscatter"
    yield choice("turbulence", eddies, "scheme", "smagorinsky", "tke")

    yield Need(
        "microphysics", all_but("microphysics", "scheme"), bool(config.microphysics.species), "a scheme"
    )
    yield choice("microphysics", "autoconversion_threshold", "scheme", "rotunno_emanuel", "kessler", "lin")
    yield choice("microphysics", "autoconversion_rate", "scheme", "kessler", "lin")
    yield choice("microphysics", "fall_speed", "scheme", "rotunno_emanuel")
    ice = "dense_ice rain_intercept snow_intercept dense_ice_intercept dense_ice_density"
    yield choice("microphysics", ice, "scheme", "lin")

    newtonian = "relaxation_time max_rate"
    cloud_top = "absorber absorption top_flux base_flux inversion_water"
    spectral = all_but("radiation", "scheme", *newtonian.split(), *cloud_top.split())
    yield choice("radiation", newtonian, "scheme", "newtonian")
    yield choice("radiation", cloud_top, "scheme", "cloud_top")
    yield choice("radiation", spectral, "scheme", "spectral")

    yield choice("surface", all_but("surface", "scheme"), "scheme", "bulk", "monin_obukhov")
    yield choice("surface", "land_x land_y", "cover", "coast")
    yield choice("surface", "strip_width", "cover", "strips")
    yield choice("surface", "sea_drag sea_temperature sea_albedo", "cover", "sea", "coast", "strips")
    land = "land_temperature wetness land_model land_albedo"
    yield choice("surface", land, "cover", "land", "coast", "strips")
    yield choice("surface", "slab_heat_capacity deep_temperature", "land_model", "slab")

    yield switch("forcing", "nudging_time nudging_base nudging_during", "nudge")
    yield switch("forcing", "heat_x heat_y heat_z heat_during heat_shape heat_period", "heat_rate")
