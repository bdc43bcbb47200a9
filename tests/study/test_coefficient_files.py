import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from support.cases import ONE_SEA, error, hydro_request, small_study
from support.peers import capytaine_cylinders
from wecfarm import InputError, dump_study, evaluate, hydro_dataset, read_hydro, write_hydro
from wecfarm._cli.main import main
from wecfarm._coefficients.bem_data import Water
from wecfarm._coefficients.conventions import scattering_sign
from wecfarm._coefficients.read import read_bem_data
from wecfarm_hydro.device.green import capytaine, green_function

POSITIONS = [[0, 0], [14, 6]]
STUDY = small_study(
    farm={"radius_m": 2, "draft_m": 1, "positions_m": POSITIONS},
    frequencies={"step_hz": 0.08, "count": 3},
    numerics={"mesh": "paper", "sea_states": 64},
)


@pytest.fixture(scope="module")
def theirs():
    """As a Capytaine user would make it: by period, with a surge besides, every 15 degrees."""
    body = capytaine_cylinders(POSITIONS)
    body.add_translation_dof(name="Surge")
    problems = {
        "period": 1 / (0.08 * np.arange(1, 4)),
        "wave_direction": np.radians(np.arange(0, 360, 15)),
        "radiating_dof": list(body.dofs),
        "rho": 1025,
    }
    solver = capytaine.BEMSolver(green_function=green_function())
    return solver.fill_dataset(
        xr.Dataset(coords=problems), body, hydrostatics=False, progress_bar=False
    )


def saved(dataset, folder):
    capytaine.export_dataset(folder / "theirs.nc", dataset, format="netcdf")
    return folder / "theirs.nc"


def test_our_dataset_is_laid_out_like_capytaine_s(embedded, theirs):
    request = hydro_request(
        positions_m=POSITIONS,
        frequency_hz=[0.08, 0.16, 0.24],
        heading_deg=np.arange(0, 360, 15),
        mesh="paper",
    )
    ours = hydro_dataset(embedded.hydro.solve(request))
    heave = [dof for dof in theirs.radiating_dof.values if "Heave" in dof]
    theirs = (
        theirs.swap_dims(period="omega")
        .sortby("omega")
        .sel(influenced_dof=heave, radiating_dof=heave)
    )
    for name in ("added_mass", "radiation_damping", "excitation_force"):
        assert error(ours[name], theirs[name].transpose(*ours[name].dims).values) < 1e-3
    inscribed = np.sin(np.pi / 5) / (np.pi / 5)  # the area of Capytaine's ten-sided hull
    assert error(inscribed * ours.Froude_Krylov_force, theirs.Froude_Krylov_force.values) < 0.01


def test_our_file_reads_back_whole(embedded, tmp_path):
    result = embedded.hydro.solve(hydro_request(depth_m=20, heading_deg=[0, 30]))
    write_hydro(result, tmp_path / "ours.nc")
    read = read_hydro(tmp_path / "ours.nc")
    assert (read.depth_m, read.warnings) == (20, ())
    for name in ("positions_m", "draft_m", "mass_kg", "damping_n_s_m", "excitation_n_m"):
        assert error(getattr(read, name), getattr(result, name)) < 1e-12


@pytest.mark.parametrize("conjugated", [False, True])
def test_a_user_s_file_gives_our_power(embedded, theirs, tmp_path, conjugated):
    dataset = theirs.map(np.conj) if conjugated else theirs
    coefficients = read_hydro(saved(dataset, tmp_path), STUDY.farm)
    assert len(coefficients.warnings) == 1 + conjugated
    from_file = evaluate(
        STUDY.replace(frequencies=None), services=embedded, coefficients=coefficients
    )
    assert from_file.device_power_w == pytest.approx(
        evaluate(STUDY, services=embedded).device_power_w, rel=2e-3
    )


@pytest.mark.parametrize("conjugated", [False, True])
def test_noise_in_the_longest_wave_does_not_decide_the_sign(theirs, tmp_path, conjugated):
    noisy = theirs.copy(deep=True)
    longest = {"period": theirs.period.max()}
    ratio = (theirs.diffraction_force / theirs.Froude_Krylov_force).loc[longest].fillna(0)
    noisy.diffraction_force.loc[longest] = ratio.conj() * theirs.Froude_Krylov_force.loc[longest]
    path = saved(noisy.map(np.conj) if conjugated else noisy, tmp_path)
    assert scattering_sign(read_bem_data(path, Water(1025, None))) == (-1 if conjugated else 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_vars("added_mass"), "has no added_mass"),
        (lambda d: d.sel(radiating_dof=["Surge"]), "no degree of freedom named Heave"),
        (lambda d: d.assign(added_mass=d.added_mass * np.nan), "added_mass holds NaN"),
        (lambda d: d.isel(radiating_dof=[1, 0]), r"body 0 is not at \[0.0, 0.0\]"),
        (lambda d: d.isel(radiating_dof=[0]), "has 1 heaving bodies"),
        (lambda d: d.isel(wave_direction=[0, 1]), "do not cover a heading"),
        (lambda d: d.isel(period=[0]), "the coefficients have no"),
        (lambda d: d.assign_coords(water_depth=30.0), "for a depth of 30 m"),
    ],
)
def test_a_file_that_does_not_suit_says_why(embedded, theirs, tmp_path, spoil, message):
    path = saved(spoil(theirs), tmp_path)
    with pytest.raises(InputError, match=message):
        evaluate(STUDY, services=embedded, coefficients=read_hydro(path, STUDY.farm))


@pytest.mark.parametrize("length", [0, 3, 3000])
def test_a_file_cut_short_is_refused(theirs, tmp_path, length):
    path = saved(theirs, tmp_path)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match=r"theirs\.nc: (is not a NetCDF|cannot be read)"):
        read_hydro(path, STUDY.farm)


def test_the_commands_write_and_read_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text(dump_study(STUDY.replace(site=ONE_SEA)))
    assert CliRunner().invoke(main, "hydro s.yaml --netcdf out/farm.nc").exit_code == 0
    from_file = CliRunner().invoke(main, "evaluate s.yaml --coefficients out/farm.nc --json")
    direct = evaluate(STUDY.replace(site=ONE_SEA))
    assert json.loads(from_file.stdout)["mean_power_w"] == pytest.approx(direct.mean_power_w)
