"""The command's softening and Hessians."""

import json
from pathlib import Path

import numpy as np


def test_one_length_or_a_file_of_them(starfmm):
    np.savetxt("in.txt", [[0, 0, 0, 1], [0, 0, 0, 2], [9, 0, 0, 0]])
    np.savetxt("lengths.txt", [0.5, 0.25, 0])
    for softening, length in (("0.1", 0.1), ("lengths.txt", 0.5)):
        starfmm("eval", "in.txt", "--softening", softening, "--softening-kernel", "spline", "-o", "out.npy")
        assert np.allclose(4 * np.pi * np.load("out.npy").ravel(), [2 / length, 1 / length, 3 / 9], rtol=1e-12)


def test_bad_lengths_are_refused(starfmm):
    np.savetxt("in.txt", [[0, 0, 0, 1], [1, 0, 0, 2]])
    np.savetxt("three.txt", [1, 2, 3])
    np.savetxt("negative.txt", [1, -2])
    assert "three.txt" in starfmm("eval", "in.txt", "--softening", "three.txt", status=2)
    assert "row 1" in starfmm("eval", "in.txt", "--softening", "negative.txt", status=2)
    assert "Laplace" in starfmm("eval", "in.txt", "--softening", 1, "--kernel", "yukawa", "--lambda", 1, status=2)


def test_hessians_follow_each_vectors_gradients(starfmm):
    random = np.random.default_rng(1)
    points, charges = random.uniform(size=(1000, 3)), random.normal(size=(1000, 2))
    np.save("in.npy", np.column_stack([points, charges]))
    starfmm(
        "eval", "in.npy", "--hessian", "--leaf-size", 30, "--check", 200, "--report", "report.json", "-o", "out.npy"
    )
    r = points[0] - points[1:]
    distance = np.linalg.norm(r, axis=1)[:, None, None]
    tensor = ((3 * r[:, :, None] * r[:, None] / distance**2 - np.eye(3)) / distance**3).T @ charges[1:, 1] / (4 * np.pi)
    expected = tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    assert np.linalg.norm(np.load("out.npy")[0, 14:] - expected) < 1e-5 * np.linalg.norm(expected)
    check = json.loads(Path("report.json").read_text())["check"]
    assert check["hessian_error"] < 1e-6
    assert 0 < check["target_errors"]["gradient"]["median"] < check["target_errors"]["gradient"]["largest"] < 1e-5
