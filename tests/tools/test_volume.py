"""starfmm volume, against closed forms that are written out here."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from vtu import read_vtu


def error(result, exact):
    assert result.shape == exact.shape
    return np.linalg.norm(result - exact) / np.linalg.norm(exact)


def centres(*cells, box=1.0):
    return np.stack(np.meshgrid(*((np.arange(n) + 0.5) * box / n for n in cells), indexing="ij"), axis=-1)


@pytest.mark.parametrize("problem", ["poisson", "yukawa --lambda 3", "stokes", "helmholtz --wavenumber 5"])
def test_manufactured_problems_off_centre(starfmm, problem):
    targets = np.random.default_rng(1).uniform(-0.5, 0.5, (3000, 3))
    np.save("targets.npy", targets)
    options = "--alpha 90 --center 0.1,-0.2,0.05 --tol 1e-2 --targets targets.npy -o u.npy --report r.json --repeat 2"
    starfmm("volume", "--problem", *problem.split(), *options.split())
    r = targets - [0.1, -0.2, 0.05]
    gaussian = np.exp(-90 * (r**2).sum(axis=1, keepdims=True))
    factors = {"s": 180 * np.c_[0 * r[:, 0], r[:, 2], -r[:, 1]], "h": np.array([1, 0])}.get(problem[0], 1)
    measured = error(np.load("u.npy"), factors * gaussian)
    assert measured <= 1e-2
    report = json.loads(Path("r.json").read_text())
    assert report["error"] == pytest.approx(measured)
    assert report["tasks"]["near"]["cpu"] > 0
    assert report["tree"]["leaves"] >= 64


def test_a_periodic_grid_in_any_layout(starfmm):
    at = np.pi * centres(20, 24, 16, box=2)
    wave = np.sin(at[..., 0]) * np.cos(2 * at[..., 1]) * np.sin(at[..., 2] + 1)
    for grid in (wave, np.asfortranarray(wave), wave.astype(">f4"), np.asfortranarray(wave[..., None])):
        np.save("f.npy", grid)
        starfmm("volume", *"--density f.npy --box 2 --periodic xyz --tol 1e-4 -o u.csv".split())
        assert error(np.loadtxt("u.csv", delimiter=","), wave.ravel() / (6 * np.pi**2)) <= 1e-4


def test_a_complex_grid_and_a_real_one(starfmm):
    squares = ((centres(32, 32, 32) - 0.5) ** 2).sum(axis=-1)
    gaussian = np.exp(-60 * squares)
    for factor in (1, 1 - 2j):
        np.save("f.npy", np.asfortranarray(factor * (360 - 14400 * squares - 25) * gaussian))
        starfmm("volume", *"--density f.npy --kernel helmholtz --wavenumber 5 --tol 1e-2 -o u.npy".split())
        assert error(np.load("u.npy") @ [1, 1j], factor * gaussian.ravel()) <= 1e-2


def test_meshio_reads_the_field(starfmm):
    starfmm("volume", *"--problem poisson --tol 1e-4 --gradient -o u.vtu --save u.field --trace t.svg".split())
    mesh = read_vtu("u.vtu")
    gaussian = np.exp(-160 * (mesh.points**2).sum(axis=1, keepdims=True))
    assert np.abs(mesh.point_data["value"] - gaussian).max() < 1e-4
    assert error(mesh.point_data["gradient"], -320 * mesh.points * gaussian) < 1e-3
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, [0]])
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(1)
    assert np.allclose(corners[:, 6] - corners[:, 0], np.cbrt(volumes)[:, None])
    assert Path("u.field").read_bytes().startswith(b"starfmm field")


def test_ranks_agree(starfmm, build):
    if "STARFMM_MPIRUN" not in os.environ:
        pytest.skip("this build has no MPI")
    arguments = "volume --problem poisson --center 0.1,0,0.2 --tol 1e-6 -o".split()
    starfmm(*arguments, "1.npy")
    for ranks in ("2", "3"):
        launcher = [os.environ["STARFMM_MPIRUN"], "-n", ranks, build / "bin" / "starfmm"]
        subprocess.run([*launcher, *arguments, "n.npy"], check=True, timeout=300)
        assert error(np.load("n.npy"), np.load("1.npy")) < 1e-10


def test_a_limit_is_a_warning_with_the_estimate(build):
    command = [build / "bin" / "starfmm", *"volume --problem poisson --degree 4 --max-depth 2".split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "limit of 2 levels, with an estimated error of" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--problem"),
        ("--problem heat", "heat"),
        ("--problem poisson --degree 0", "degree is 0"),
        ("--problem poisson --degree 40", "degree is 40"),
        ("--problem poisson --lambda 1", "--lambda"),
        ("--problem poisson --alpha -1", "--alpha"),
        ("--problem poisson --center 0,0", "--center"),
        ("--problem poisson --density ones.npy", "excludes"),
        ("--problem helmholtz --periodic xyz", "no periodic sum"),
        ("--density ones.npy --kernel stokes", "needs 3"),
        ("--density ones.npy --periodic x --tol 1e-2", "must vanish"),
        ("--density ones.npy --box 0", "width"),
        ("--density ones.npy --save ones.npy", "overwrite"),
        ("--density nan.npy", "nan.npy: the grid's cell (0, 1, 0)"),
        ("--density flat.npy", "2 dimensions"),
        ("--density empty.npy", "shape"),
        ("--density cut.npy", "cut off"),
    ],
)
def test_bad_input_is_refused(starfmm, arguments, cause):
    np.save("ones.npy", np.ones((2, 2, 2)))
    np.save("nan.npy", np.array([[[1.0], [np.nan]]]))
    np.save("flat.npy", np.ones((4, 4)))
    np.save("empty.npy", np.ones((4, 0, 4)))
    Path("cut.npy").write_bytes(Path("ones.npy").read_bytes()[:-3])
    Path("u.npy").write_text("before")
    assert cause in starfmm("volume", "-o", "u.npy", *arguments.split(), status=2)
    assert Path("u.npy").read_text() == "before"
