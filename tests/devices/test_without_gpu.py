"""What any build does where there is no GPU, a CUDA build too."""

import json
from pathlib import Path

import pytest


def test_it_runs_on_the_cpu_and_refuses_cuda(starfmm):
    info = starfmm("info")
    if "devices          none" not in info:
        pytest.skip("this machine has a device")
    starfmm("generate", "cube", "-n", 20000, "-o", "in.npy")
    starfmm("eval", "in.npy", "--check", 200, "--report", "report.json")
    report = json.loads(Path("report.json").read_text())
    assert 0 < report["error"] <= 1e-6
    assert report["tasks"]["m2l"]["cpu"] > 0
    cause = "there is no CUDA GPU" if "CPU, CUDA" in info else "this starfmm was built without it"
    assert f"cannot run on CUDA: {cause}" in starfmm("eval", "in.npy", "--device", "cuda", status=2)
