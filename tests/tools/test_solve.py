"""`starfmm solve`: its files, and systems that are assembled here."""

import itertools
import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from vtu import read_vtu

FILES = "--matrix A.mtx --rhs b.npy --nodes nodes.npy --boundary boundary.obj"
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nl 1 2 3 4 1\n"


def solve(starfmm, arguments=FILES):
    starfmm("solve", *arguments.split(), "-o", "x.npy", "--report", "run.json")
    return np.load("x.npy")[:, 0], json.loads(Path("run.json").read_text())


def save(rows, columns, values, b, nodes, boundary):
    with Path("A.mtx").open("w") as file:
        file.write(f"%%MatrixMarket matrix coordinate real general\n{len(b)} {len(b)} {len(values)}\n")
        np.savetxt(file, np.column_stack([rows + 1, columns + 1, values]), "%d %d %.17g")
    np.save("b.npy", b)
    np.save("nodes.npy", nodes)
    Path("boundary.obj").write_text(boundary)


def iterations_for(starfmm):
    """Checks the residual from the files."""
    x, report = solve(starfmm)
    rows, columns, values = np.loadtxt("A.mtx", skiprows=2).T
    b = np.load("b.npy").ravel()
    residual = np.linalg.norm(np.bincount(rows.astype(int) - 1, values * x[columns.astype(int) - 1]) - b)
    assert residual <= 1e-6 * np.linalg.norm(b)
    assert report["residual"] == pytest.approx(residual / np.linalg.norm(b), rel=1e-2, abs=1e-12)
    return report["iterations"]


def save_elements(dimensions, side, is_known, shape=lambda x: x, keep=None, coefficient=lambda x: 1, rows_stay=False):
    """Linear elements on a shaken grid of the unit cube, which `shape` maps. The load is one."""
    points = np.indices([side + 1] * dimensions).reshape(dimensions, -1).T / side
    strides = (side + 1) ** np.arange(dimensions)[::-1]
    lows = np.flatnonzero((points < 1).all(1) & (keep(points + 0.5 / side) if keep else True))
    cells = np.vstack([lows[:, None] + np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    faces = np.vstack([np.delete(cells, k, 1) for k in range(dimensions + 1)])
    faces, counts = np.unique(faces, axis=0, return_counts=True)
    faces = faces[counts == 1]
    on_boundary = np.isin(np.arange(len(points)), faces)
    known = on_boundary & is_known(points)
    points = shape(points + ~on_boundary[:, None] * np.random.default_rng(1).uniform(-0.15, 0.15, points.shape) / side)

    corners = np.concatenate([np.ones((*cells.shape, 1)), points[cells]], axis=2)
    slopes, volumes = np.linalg.inv(corners)[:, 1:], np.abs(np.linalg.det(corners)) / math.factorial(dimensions)
    values = np.einsum("cak,cal,c->ckl", slopes, slopes, volumes * coefficient(points[cells].mean(1))).ravel()
    rows, columns = np.repeat(cells, dimensions + 1, 1).ravel(), np.tile(cells, dimensions + 1).ravel()
    b = np.bincount(cells.ravel(), np.repeat(volumes, dimensions + 1), len(points))
    if rows_stay:
        values = np.where(known[rows], rows == columns, values)
    used = (b > 0) & (rows_stay | ~known)
    inside, numbers = used[rows] & used[columns], np.cumsum(used) - 1
    text = "".join(f"v {' '.join(f'{x:.6f}' for x in point)}\n" for point in points)
    text += "".join(f"{'lf'[dimensions - 2]} {' '.join(map(str, face + 1))}\n" for face in faces)
    save(numbers[rows[inside]], numbers[columns[inside]], values[inside], b[used], points[used], text)


def ball(x):
    x = 2 * x - 1
    return x * np.sqrt(1 - (np.sum(x**2, 1, keepdims=True) - x**2) / 4)


def everywhere(x):
    return np.ones(len(x), bool)


SYSTEMS = {
    "a rounded cube": (3, 14, everywhere, ball),
    "a rounded cube with one face held": (3, 14, lambda x: x[:, 0] == 0, ball),
    "a Neumann hole": (2, 60, lambda x: np.abs(x - 0.5).max(1) == 0.5, ball, lambda x: np.abs(x - 0.4).max(1) > 0.2),
    "half a side held": (2, 64, lambda x: (x[:, 0] == 0) & (x[:, 1] < 0.5)),
    "a graded mesh": (2, 64, everywhere, lambda x: (x - 0.5) * np.abs(x - 0.5).max(1, keepdims=True)),
    "a contrast of 400": (2, 64, everywhere, ball, None, lambda x: np.exp(3 * x[:, 0])),
    "rows of known values": (2, 40, everywhere, ball, None, lambda x: 1, True),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_unstructured_elements(starfmm, name):
    save_elements(*SYSTEMS[name])
    assert iterations_for(starfmm) <= 8


@pytest.mark.parametrize("held", [0, 1])
def test_finite_volumes_with_a_negative_diagonal(starfmm, held):
    """No flux on all sides, or on all but the left. With a load of zero mean, the singular one has solutions."""
    side = 50
    cells = np.arange(side**2).reshape(side, side)
    a, b = np.hstack([cells[1:].ravel(), cells[:, 1:].ravel()]), np.hstack([cells[:-1].ravel(), cells[:, :-1].ravel()])
    values = np.hstack([np.repeat([1, 1, -1, -1], len(a)), np.full(side, -2 * held)]) * side**2
    nodes = (np.indices(cells.shape).reshape(2, -1).T + 0.5) / side
    save(np.hstack([a, b, a, b, cells[0]]), np.hstack([b, a, a, b, cells[0]]), values, nodes.sum(1) - 1, nodes, SQUARE)
    assert iterations_for(starfmm) <= 6


def save_differences(cells, widths, boundary):
    """-laplace(u) = 1 on a box from the origin, with u = 0 around it."""
    steps, shape = np.divide(widths, cells), np.subtract(cells, 1)
    places = np.indices(shape).reshape(len(shape), -1).T
    own = np.arange(len(places))
    entries = [(own, own, np.full(len(own), np.sum(2 / steps**2)))]
    for axis, step in enumerate(steps):
        upper = own[places[:, axis] > 0]
        lower, values = upper - math.prod(shape[axis + 1 :]), np.full(len(upper), -1 / step**2)
        entries += [(upper, lower, values), (lower, upper, values)]
    save(*map(np.hstack, zip(*entries, strict=True)), np.ones(len(own)), (places + 1) * steps, boundary)


def test_stretched_cells(starfmm):
    save_differences((192, 16), (1, 1), SQUARE)
    assert iterations_for(starfmm) <= 20


def test_a_rod_gets_panels_in_proportion(starfmm):
    corners = "".join(f"v {x} {y} {z}\n" for z in (0, 1) for y in (0, 1) for x in (0, 32))
    save_differences(
        (128, 4, 4), (32, 1, 1), corners + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n"
    )
    assert iterations_for(starfmm) <= 6
    assert json.loads(Path("run.json").read_text())["boundary"]["dirichlet"] <= 128 * 4 * 4 * 2


@pytest.mark.parametrize(
    ("scale", "known", "preconditioner"), [(1, 1e30, "fmm"), (1, 1e12, "jacobi"), (-1e-11, 1, "fmm")]
)
def test_known_values_that_outweigh_the_other_rows(starfmm, scale, known, preconditioner):
    """The five-point difference is exact for u = 1 + x^2."""
    places = np.indices((33, 33)).reshape(2, -1).T
    own, on_boundary, exact = np.arange(33**2), (places % 32 == 0).any(1), 1 + (places[:, 0] / 32) ** 2
    rows = np.tile(own[~on_boundary], 4)
    columns = rows + np.repeat([1, -1, 33, -33], len(rows) // 4)
    values = np.hstack([np.full(len(rows), -scale), np.where(on_boundary, known, 4 * scale)])
    b = np.where(on_boundary, known * exact, -2 * scale / 32**2)
    save(np.hstack([rows, own]), np.hstack([columns, own]), values, b, places / 32, SQUARE)
    assert np.allclose(solve(starfmm, f"{FILES} --preconditioner {preconditioner}")[0], exact, atol=1e-4)


def test_a_diagonal_matrix(starfmm):
    save(np.arange(2), np.arange(2), [2, -4], [1, 1], [[0.3, 0.5], [0.6, 0.5]], SQUARE)
    assert solve(starfmm)[0].tolist() == [0.5, -0.25]


@pytest.mark.parametrize("problem", ["poisson2d", "poisson3d", "variable2d", "cavity2d", "mixed2d"])
def test_an_exported_problem_reads_back(starfmm, problem):
    x, report = solve(starfmm, f"--problem {problem} --level 3 --export .")
    again, second = solve(starfmm, FILES + (" --pressure-mass pressure_mass.npy" if problem == "cavity2d" else ""))
    assert np.allclose(again, x, atol=1e-5)
    assert second["iterations"] == report["iterations"]
    assert iterations_for(starfmm) <= report["iterations"] + 3
    assert report["tasks"]["near"]["cpu"] > 0


def test_the_other_preconditioners_and_outputs(starfmm):
    x, report = solve(starfmm, "--problem poisson2d --case 3 --level 4 --rtol 1e-10 --trace run.svg --repeat 2")
    assert report["error"] < 1e-9  # these elements are exact at the nodes for a quadratic
    for other in ("--preconditioner jacobi", "--preconditioner none --solver minres"):
        same, slow = solve(starfmm, f"--problem poisson2d --case 3 --level 4 --rtol 1e-10 {other}")
        assert np.allclose(same, x, atol=1e-7)
        assert slow["iterations"] > 5 * report["iterations"]
    starfmm("solve", "--problem", "poisson2d", "--case", 3, "--level", 3, "-o", "x.vtu")
    mesh = read_vtu("x.vtu")
    assert np.allclose(mesh.point_data["solution"].ravel(), np.sum(mesh.points**2, 1), atol=1e-5)


def test_a_solve_that_does_not_converge_leaves_the_output_alone(starfmm):
    Path("x.csv").write_text("old")
    message = starfmm("solve", "--problem", "poisson2d", "--max-iterations", 1, "-o", "x.csv", status=1)
    assert "did not converge: the residual is" in message
    assert Path("x.csv").read_text() == "old"


def test_a_loose_fmm_warns(build):
    command = [build / "bin" / "starfmm", "solve", "--problem", "poisson2d", "--level", "3", "--tol", "1e-2"]
    assert "looser" in subprocess.run(command, capture_output=True, text=True, check=True).stderr


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate integer symmetric\r\n% note\r\n\r\n2 2 3\r\n1 1 2\r\n2 1 1\r\n2 2 3\r\n",
        "\ufeff%%matrixmarket MATRIX Coordinate Real Symmetric\n2 2 4\n1 1 1.5\n1 2 1.0D0\n 2\t2  3\n1 1 .5",
        "%%MatrixMarket matrix array real symmetric\n2 2\n2\n1\n3\n",
        "%%MatrixMarket matrix array real general\n2 2\n2\n0\n1\n3.5\n",
    ],
)
def test_forms_of_matrix_market(starfmm, text):
    Path("A.mtx").write_bytes(text.encode())
    Path("b.mtx").write_text("%%MatrixMarket matrix array real general\n2 1\n4\n7\n")
    Path("b.txt").write_text("b\n4\n7\n")
    for rhs in ("b.mtx", "b.txt"):
        assert np.allclose(solve(starfmm, f"--matrix A.mtx --rhs {rhs} --preconditioner none")[0], [1, 2])


HEAD = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("A.mtx", "1 1 1\n", "not a Matrix Market file"),
        ("A.mtx", HEAD.replace("real", "complex"), "'complex'"),
        ("A.mtx", HEAD + "9 9 2\n1 1 1\n", "promises 2 entries, but has 1"),
        ("A.mtx", HEAD + "9 9 1\n1 1 1\n2 2 1\n", "line 4: there are more entries"),
        ("A.mtx", HEAD + "9 9 1\n0 1 1\n", "line 3: the row is 0"),
        ("A.mtx", HEAD + "9 9 1\n1 1 nan\n", "line 3"),
        ("A.mtx", HEAD + "1 2 1\n1 1 1\n", "must be square"),
        ("A.mtx", HEAD + "999999999 999999999 1\n1 1 1\n", "singular"),
        ("A.mtx", HEAD.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "both sides"),
        ("b.npy", "1\n2\n", "one column of 9"),
        ("boundary.obj", SQUARE.replace("4 1", "4"), "the boundary is open"),
        ("boundary.obj", SQUARE.replace("4 1", "5"), "line 5: a vertex is 5"),
        ("boundary.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "the boundary has 3 dimensions"),
        ("boundary.obj", "solid\n", "line 1"),
    ],
)
def test_bad_files_are_refused_with_their_cause(starfmm, file, text, cause):
    starfmm("solve", "--problem", "poisson2d", "--level", 1, "--export", ".")
    Path(file).write_text(text)
    assert cause in starfmm("solve", *FILES.split(), status=2)


@pytest.mark.parametrize("shift", [150, 400])
def test_auto_goes_on_when_a_symmetric_matrix_proves_indefinite(starfmm, shift):
    side = 15
    line = 2 * np.eye(side) - np.eye(side, k=1) - np.eye(side, k=-1)
    matrix = np.kron(line, np.eye(side)) + np.kron(np.eye(side), line) - shift / (side + 1) ** 2 * np.eye(side**2)
    rows, columns = np.nonzero(matrix)
    nodes = (np.indices([side, side]).reshape(2, -1).T + 1) / (side + 1)
    save(rows, columns, matrix[rows, columns], np.ones(side**2), nodes, SQUARE)
    assert iterations_for(starfmm) > 0
    assert json.loads(Path("run.json").read_text())["solver"] != "cg"


@pytest.mark.parametrize(("side", "thickness"), [(7, 0.02), (5, 0.004)])
def test_a_thin_plate_is_solved_without_the_fmm_and_says_so(starfmm, build, side, thickness):
    save_elements(3, side, lambda x: x[:, 0] == 0, shape=lambda x: x * [1, 1, thickness])
    command = [build / "bin/starfmm", "solve", *FILES.split(), "--report", "run.json"]
    assert "so thin" in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    report = json.loads(Path("run.json").read_text())
    assert (report["residual"] <= 1e-6, report["boundary"]["neumann"]) == (True, 0)
