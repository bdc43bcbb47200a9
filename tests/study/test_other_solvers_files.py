"""Coefficient files with many modes and any frequencies, from WAMIT, BEMIO and Capytaine."""

from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cases import ROOT, error, real_study, small_study
from support.coefficient_files import write_bemio, write_numeric, write_out
from support.devices import rm3, two_bodies
from wecfarm import (
    HydroRequest,
    InputError,
    Study,
    evaluate,
    hydro_dataset,
    read_hydro,
    write_hydro,
)
from wecfarm._coefficients.bem_data import Water
from wecfarm._coefficients.read import read_bem_data
from wecfarm_common.contracts.device import MOTIONS
from wecfarm_hydro.device.green import capytaine

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="needs the shared files")

SEA = {"sea_state": {"hs_m": 2, "tp_s": 8}}
MESH = {"sectors": 12, "rings": 12, "extrapolate": False}
FREQUENCY_HZ = np.array([0.02, 0.06, 0.11, 0.17, 0.24])
CENTRES_M = [[0, 0, -0.4], [0, 0, -4.0]]
MATRICES = ("added_mass_kg", "damping_n_s_m", "inertia_matrix", "stiffness_matrix")
TILTING = {"pitch": {"bodies": ["float", "spar"], "motion": "pitch", "about_m": [0, 0, -1]}}


def device_study(device, **farm):
    return Study(
        farm={"device": device, "devices": 1} | farm,
        site=SEA,
        controller="damping",
        pto={"kind": "direct"},
    )


@pytest.fixture(scope="module")
def solved(embedded):
    """The device in its own three modes, and its two bodies in all twelve."""
    device = two_bodies(**TILTING)
    placed = {
        name: body.replace(centre_of_mass_m=centre_m)
        for (name, body), centre_m in zip(device.bodies.items(), CENTRES_M, strict=True)
    }
    free = {
        f"{name} {motion}": {"bodies": [name], "motion": motion, "about_m": body.centre_of_mass_m}
        for name, body in placed.items()
        for motion in MOTIONS
    }
    device = device.replace(bodies=placed)
    waves = {
        "positions_m": [[0, 0]],
        "frequency_hz": FREQUENCY_HZ,
        "heading_deg": [0, 30],
        "mesh": MESH,
    }
    own, each = (
        embedded.hydro.solve(HydroRequest(device=one, **waves))
        for one in (device, device.replace(modes=free, drivetrains=()))
    )
    return device, own, each


WRITERS = {
    "out": lambda each, folder: write_out(each, folder / "a.out", CENTRES_M, length_m=2.5),
    "periods": lambda each, folder: write_numeric(each, folder / "a", 1 / FREQUENCY_HZ),
    "omegas": lambda each, folder: write_numeric(each, folder / "a", 2 * np.pi * FREQUENCY_HZ),
    "bemio": lambda each, folder: write_bemio(each, folder / "a.h5", CENTRES_M, [25.1, 35.3]),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_twelve_rigid_modes_give_the_device_s_own(solved, tmp_path, kind):
    device, own, each = solved
    read = read_hydro(WRITERS[kind](each, tmp_path), device_study(device))
    assert (read.modes, read.frequency_hz) == (own.modes, pytest.approx(FREQUENCY_HZ, rel=1e-5))
    assert error(read.added_mass_kg, own.added_mass_kg) < 2e-3
    assert error(read.damping_n_s_m, own.damping_n_s_m) < 2e-3
    assert error(read.excitation_n_m, own.excitation_n_m) < (0.01 if kind == "out" else 1e-4)
    assert not [warning for warning in read.warnings if "not the same hull" in warning]


def test_a_device_s_own_file_reads_back_and_follows_its_place_and_yaw(solved, embedded, tmp_path):
    device, own, each = solved
    place = {"positions_m": [[40, 25]], "yaw_deg": [20]}
    request = HydroRequest(
        device=device, frequency_hz=FREQUENCY_HZ, heading_deg=[20, 50], mesh=MESH, **place
    )
    moved = embedded.hydro.solve(request)
    write_hydro(moved, tmp_path / "ours.nc")
    study = device_study(device, **place)
    for read in (
        read_hydro(tmp_path / "ours.nc"),
        read_hydro(tmp_path / "ours.nc", study),
        read_hydro(WRITERS["bemio"](each, tmp_path), study),
    ):
        assert read.heading_deg == pytest.approx([20, 50])
        assert error(read.excitation_n_m, moved.excitation_n_m) < 1e-4
        assert error(read.inertia_blocks, own.inertia_blocks) < 1e-9


def test_a_bemio_stiffness_may_have_a_third_axis(solved, tmp_path):
    _, _, each = solved
    path = WRITERS["bemio"](each, tmp_path)
    with h5py.File(path, "r+") as file:
        for body in ("body1", "body2"):
            name = f"{body}/hydro_coeffs/linear_restoring_stiffness"
            stiffness = file.pop(name)[()]
            file[name] = stiffness[..., None]
        file["simulation_parameters/w"][0] = 0  # the limit of long waves, which is left out
    read = read_bem_data(path, Water(each.density_kg_m3, None))
    assert error(read.stiffness, each.stiffness_matrix) < 1e-9
    assert read.frequency_hz == pytest.approx(FREQUENCY_HZ[1:])


def saved_as_capytaine(result, names, path):
    dataset = hydro_dataset(result).drop_vars(["device_x", "device_y", "device_draft"])
    dataset = dataset.assign_coords(influenced_dof=names, radiating_dof=names)
    capytaine.export_dataset(path, dataset, format="netcdf")
    return path


def test_a_degree_of_freedom_with_no_body_s_name_moves_the_whole_device(solved, tmp_path):
    device, own, each = solved
    mix = np.zeros((12, 4))
    mix[[2, 8, 0, 6, 4, 10], [0, 1, 2, 2, 3, 3]] = 1
    mix[[0, 6], 3] = np.array(CENTRES_M)[:, 2] - TILTING["pitch"]["about_m"][2]
    four = each.replace(
        modes=["a", "b", "c", "d"],
        **{name: np.ones(4) for name in ("mass_kg", "stiffness_n_m")},
        **{name: mix.T @ getattr(each, name) @ mix for name in MATRICES},
        excitation_n_m=each.excitation_n_m @ mix,
        lone=None,
    )
    names = ["float__Heave", "spar__Heave", "Surge", "Pitch"]
    path = saved_as_capytaine(four, names, tmp_path / "a.nc")
    read = read_hydro(path, device_study(device))
    assert error(read.added_mass_kg, own.added_mass_kg) < 2e-3
    assert error(read.excitation_n_m, own.excitation_n_m) < 1e-4
    assert "about which point the whole device turns" in " ".join(read.warnings)
    alone = device.replace(modes={**device.modes, "slip": {"bodies": ["float"], "motion": "surge"}})
    with pytest.raises(InputError, match="has no surge of float"):
        read_hydro(path, device_study(alone))


@pytest.fixture(scope="module")
def written(solved, tmp_path_factory):
    paths = {
        kind: write(solved[2], tmp_path_factory.mktemp(kind)) for kind, write in WRITERS.items()
    }
    return device_study(solved[0]), {kind: (p, p.read_bytes()) for kind, p in paths.items()}


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.sampled_from(list(WRITERS)),
    st.floats(0, 1),
    st.integers(0, 400),
    st.binary(max_size=4),
    st.booleans(),
)
def test_a_mangled_file_gives_coefficients_or_a_message(
    written, kind, where, length, inserted, cut
):
    study, files = written
    path, content = files[kind]
    at = int(where**3 * len(content))
    path.write_bytes(content[:at] + inserted + (b"" if cut else content[at + length :]))
    with suppress(InputError):
        assert np.isfinite(read_hydro(path, study).added_mass_kg).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("RadiationCoefficients.tec", 'VARIABLES="w (rad/s)"\n', "Nemoh's results.*readNEMOH"),
        ("ANALYSIS.AH1", "* ANSYS AQWA HYDRODYNAMIC DATABASE\n", "AQWA's results.*readAQWA"),
        ("lonely.1", "6.0 1 1 1.0 2.0\n", r"needs the \.3 file"),
    ],
)
def test_other_results_say_what_to_do(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_hydro(tmp_path / name, small_study())


ONE_HULL = real_study(
    {"positions_m": [[0, 0]], "drag_coefficient": 0},
    frequencies=None,
    controller={"kind": "damping", "damping": 3e5},
    numerics={"sea_states": 64},
)


@pytest.fixture
def evaluated_on(embedded, tmp_path):
    def through_a_file(frequency_hz, study=ONE_HULL, spoil=lambda dataset: dataset, **changes):
        hull = {"radius_m": 5, "draft_m": 3, "mesh": ONE_HULL.numerics.mesh} | changes
        request = HydroRequest(
            positions_m=[[0, 0]], frequency_hz=frequency_hz, heading_deg=[0], **hull
        )
        dataset = hydro_dataset(embedded.hydro.solve(request)).drop_vars(
            ["device_x", "device_y", "device_draft"]
        )

        capytaine.export_dataset(tmp_path / "a.nc", spoil(dataset), format="netcdf")
        return evaluate(study, services=embedded, coefficients=read_hydro(tmp_path / "a.nc", study))

    return through_a_file


def test_any_grid_with_nan_outside_the_band_gives_our_power(evaluated_on, embedded):
    def with_nan(dataset):
        return dataset.assign(added_mass=dataset.added_mass.where(dataset.freq > 0.015))

    result = evaluated_on(np.geomspace(0.01, 0.4, 40), spoil=with_nan)
    ours = evaluate(ONE_HULL, services=embedded)
    assert result.mean_power_w == pytest.approx(ours.mean_power_w, rel=3e-3)
    assert not [warning for warning in result.warnings if "coefficients" in warning]


def test_a_short_or_coarse_file_is_flagged(evaluated_on):
    assert "too short" in " ".join(evaluated_on(np.linspace(0.03, 0.12, 10)).warnings)
    assert "too coarse" in " ".join(evaluated_on(np.linspace(0.02, 0.4, 6)).warnings)


def test_the_hull_and_the_water_are_checked(evaluated_on):
    grid = np.linspace(0.02, 0.3, 12)
    with pytest.raises(InputError, match=r"not of the study's hull.* radius of 2 m"):
        evaluated_on(
            grid, spoil=lambda d: d.drop_vars("hydrostatic_stiffness"), radius_m=2, draft_m=1
        )
    assert "not the same hull" in " ".join(evaluated_on(grid, draft_m=5).warnings)
    assert "density 1000" in " ".join(evaluated_on(grid, density_kg_m3=1000).warnings)
    brackish = ONE_HULL.replace(site=ONE_HULL.site.replace(density_kg_m3=1010))
    with pytest.raises(InputError, match=r"site\.density_kg_m3: the coefficients are for 1000"):
        evaluated_on(grid, brackish, density_kg_m3=1000)


SPHERE = Study(
    farm={"radius_m": 5, "draft_m": 5, "shape": "sphere", "devices": 1}, site=SEA | {"depth_m": 50}
)


@pytest.mark.slow
@needs_shared
def test_public_files_of_a_sphere(embedded):
    theirs = read_hydro(SHARED / "inputs/coefficients/sphere_hydrodynamics.nc", SPHERE)
    assert evaluate(SPHERE, services=embedded, coefficients=theirs).mean_power_w == pytest.approx(
        1607, rel=0.01
    )
    wamit = read_hydro(SHARED / "references/wamit_sphere/sphere.out.gz", SPHERE)
    at_1_rad_s = np.abs(2 * np.pi * wamit.frequency_hz - 1).argmin()
    found = [
        np.abs(values[at_1_rad_s]).item() / 1025
        for values in (wamit.added_mass_kg, wamit.damping_n_s_m, wamit.excitation_n_m / 9.81)
    ]
    assert found == pytest.approx([152.180, 88.347, 41.644], rel=1e-4)
    small = SPHERE.replace(farm={"radius_m": 2, "draft_m": 1, "devices": 1})
    with pytest.raises(InputError, match="not of the study's hull"):
        read_hydro(SHARED / "inputs/coefficients/sphere_thin.nc", small)


@pytest.mark.slow
@needs_shared
def test_public_files_of_two_bodies(embedded):
    pair = small_study(farm={"radius_m": 2, "draft_m": 1, "positions_m": [[0, 0], [30, 0]]})
    assert read_hydro(
        SHARED / "inputs/coefficients/capytaine3_two_bodies.nc", pair
    ).added_mass_kg.shape == (8, 2, 2)
    study = device_study(rm3()).replace(
        controller={"kind": "damping", "damping": 1.2e6}, site=SEA | {"density_kg_m3": 1000}
    )
    names = [
        "references/wamit_rm3/rm3.1.gz",
        "inputs/coefficients/rm3.h5",
        "inputs/coefficients/rm3_hydrodynamics.nc",
    ]
    wamit_w, *others_w = (
        evaluate(
            study, services=embedded, coefficients=read_hydro(SHARED / name, study)
        ).mean_power_w
        for name in names
    )
    assert others_w == pytest.approx([wamit_w] * 2, rel=0.03)
