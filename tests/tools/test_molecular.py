"""The command's cells, exclusions and virial."""

import json
from pathlib import Path

import numpy as np

CAESIUM_CHLORIDE = 1.762674773071


def test_a_cell_of_vectors_and_its_virial(starfmm):
    # Two cells of caesium chloride, one on the other. The forces do not vanish once a pair is scaled.
    np.savetxt("in.txt", [[0, 0, 0, 1], [1, 1, 1, -1], [0, 0, 2, 1], [1, 1, 3, -1]])
    Path("pairs.csv").write_text("i,j,scale\n0,2,0.25\n")
    energy = (-2 * CAESIUM_CHLORIDE / np.sqrt(3) - 0.75 / 2) / (4 * np.pi)
    for box in ("2,2,4", "-2,0,0,6,2,0,2,-8,4"):
        arguments = ("--periodic", "xyz", "--box", box, "--exclusions", "pairs.csv", "--virial", "--check", 4)
        assert "energy" in starfmm("eval", *arguments, "in.txt", "--report", "report.json", "-o", "out.npy")
        report = json.loads(Path("report.json").read_text())
        assert np.allclose([report["energy"], np.trace(report["virial"])], energy, rtol=1e-6, atol=0)
        assert report["error"] < 1e-6
        assert np.load("out.npy").shape == (4, 1)


def test_a_header_says_which_column_is_the_scale(starfmm):
    np.savetxt("in.txt", [[0, 0, 0, 1], [1, 0, 0, 1]])
    for text in ("i,j,scale\n0,1,2", "scale,i,j\n2,1,0", "weight a b\n2 0 1", ",ai,fudgeQQ,aj\n0,0,2,1"):
        Path("pairs.txt").write_text(text)
        starfmm("eval", "in.txt", "--exclusions", "pairs.txt", "-o", "out.npy")
        assert np.allclose(np.load("out.npy"), 2 / (4 * np.pi))
    for text in ("id,i,j\n0,0,1", "ai,aj,funct\n0,1,1"):
        Path("pairs.txt").write_text(text)
        assert "does not name one scale" in starfmm("eval", "in.txt", "--exclusions", "pairs.txt", status=2)


def test_vacuum_adds_the_field_of_the_dipole_moment(starfmm):
    np.savetxt("in.txt", [[0.1, 0.2, 0.3, 1], [0.6, 0.4, 0.3, -1]])
    for name in ("conducting", "vacuum"):
        starfmm(
            "eval", "in.txt", "--periodic", "xyz", "--box", 2, "--gradient", "--surroundings", name, "-o", f"{name}.npy"
        )
    assert np.allclose((np.load("vacuum.npy") - np.load("conducting.npy"))[:, 1:], np.array([-0.5, -0.2, 0]) / 24)


def test_bad_cells_and_exclusions_are_refused(starfmm):
    np.savetxt("in.txt", [[0, 0, 0, 1], [1, 0, 0, -1]])
    np.savetxt("dipoles.txt", np.ones((2, 3)))
    assert "letters" in starfmm("eval", "in.txt", "--periodic", "xw", "--box", 1, status=2)
    assert "2 numbers" in starfmm("eval", "in.txt", "--periodic", "xz", "--box", "1,2", status=2)
    assert "Laplace and Yukawa" in starfmm("eval", "in.txt", "--dipoles", "dipoles.txt", "--virial", status=2)
    for text, cause in {
        "0 2 0": "source 2",
        "0 0.5 0": "source 0.5",
        "0 1": "2 columns",
        "0,1,2\n1,0,0": "header",
    }.items():
        Path("pairs.txt").write_text(text)
        assert cause in starfmm("eval", "in.txt", "--exclusions", "pairs.txt", status=2)
