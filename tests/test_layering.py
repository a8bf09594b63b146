"""A folder includes only from those above it."""

import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["starfmm", "core", "tree", "codelets", "comm", "tasks", "solvers", "bindings", "tools"]
SUBFOLDERS = {
    "core": [
        "support",
        "device",
        "near",
        "transfers",
        "verify",
        "chebyshev",
        "kernels",
        "periodic",
        "mesh",
        "expansions",
        "volume",
    ],
    "codelets": ["waiting", "device", "glue"],
    "tasks": [
        "machine",
        "planning",
        "graph",
        "scheduling",
        "runtime",
        "tracing",
        "execution",
        "verification",
        "particles",
        "volume",
    ],
}
# It holds only the differences between StarPU's versions, and includes nothing of ours.
FOR_ALL = {"tasks/runtime/starpu_version.hpp"}


def includes(folder):
    place = ROOT / "include" if folder == "starfmm" else ROOT / folder
    for file in place.rglob("*.[ch]pp"):
        for name in re.findall(r'^#include ["<](.*)[">]', file.read_text(), re.MULTILINE):
            yield file, name


def test_folders_include_only_from_above():
    seen = 0
    for rank, folder in enumerate(LAYERS):
        for file, name in includes(folder):
            seen += 1
            assert name.split("/")[0] not in [*LAYERS[rank + 1 :], "tests", "perf"], file
    assert seen > 100


@pytest.mark.parametrize("folder", SUBFOLDERS)
def test_subfolders_include_only_from_above(folder):
    order = SUBFOLDERS[folder]
    assert {path.name for path in (ROOT / folder).iterdir() if path.is_dir()} == set(order)
    for rank, subfolder in enumerate(order):
        below = tuple(f"{folder}/{later}/" for later in order[rank + 1 :])
        names = [(file, name) for file, name in includes(f"{folder}/{subfolder}") if name not in FOR_ALL]
        assert names
        assert not [(file, name) for file, name in names if name.startswith(below)]


def test_planning_and_the_graph_never_call_starpu():
    for folder in ("tasks/planning", "tasks/graph"):
        assert not [file for file in (ROOT / folder).rglob("*.[ch]pp") if "starpu_" in file.read_text()]


def test_the_two_kinds_of_expansion_know_nothing_of_each_other():
    for own, other in (("surface", "series"), ("series", "surface")):
        assert not [file for file, name in includes(f"core/expansions/{own}") if f"/{other}/" in name]


def test_no_folder_of_tasks_has_a_dozen_loose_files():
    files = Counter(file.parent for file in (ROOT / "tasks").rglob("*.[ch]pp"))
    assert files[ROOT / "tasks"] == 1
    assert max(files.values()) < 12


def test_the_files_that_codelets_and_docs_name_exist():
    pages = [*ROOT.glob("codelets/*.*"), *ROOT.glob("docs/*.md"), *ROOT.glob("*.md")]
    pattern = rf"(?<![\w/])(?:\.\./)?((?:include|{'|'.join(LAYERS[1:])}|perf|tests)/[\w/-]+\.\w+)"
    named = {(page.name, path) for page in pages for path in re.findall(pattern, page.read_text())}
    assert len(named) > 100
    assert not [(page, path) for page, path in named if not (ROOT / path).exists()]


def test_the_readme_of_the_codelets_has_a_row_for_each():
    names = re.findall(r'"(\w+)"', (ROOT / "core/op.hpp").read_text())
    rows = re.findall(r"^\| \[(\w+)\]\(", (ROOT / "codelets/README.md").read_text(), re.MULTILINE)
    assert sorted(rows) == sorted(names)


def test_headers_operators_and_trees_know_nothing_of_starpu():
    for folder in ("starfmm", "core", "tree"):
        assert not [file for file, name in includes(folder) if name.startswith("starpu")]


def test_trees_know_nothing_of_kernels():
    plain = {
        "core/frame.hpp",
        "core/periods.hpp",
        "core/support/bits.hpp",
        "core/support/memory.hpp",
        "core/support/messages.hpp",
        "core/support/warnings.hpp",
        "core/support/parallel.hpp",
        "starfmm/error.hpp",
    }
    assert {name for _, name in includes("tree") if name.startswith(("core/", "starfmm/"))} <= plain


def test_the_command_uses_only_the_public_interface_the_collectives_and_the_tables_of_names():
    # The replay is a program of its own, which submits as the library does.
    names = {name for file, name in includes("tools") if file.parent.name != "replay"}
    inner = {name for name in names if name.split("/")[0] in LAYERS[1:-1]}
    tables = {f"bindings/named_{kind}.hpp" for kind in ("choices", "kernel", "problem")}
    assert inner == {"comm/ranks.hpp", "core/op.hpp", *tables}


def test_one_file_has_the_calls_that_only_linux_knows():
    calls = re.compile(r'"/proc/|"/sys/|sched_[gs]etaffinity|O_TMPFILE|\bon_exit\(|madvise\(|gettid\(|<linux/|prctl')
    sources = [file for folder in ("include", *LAYERS[1:]) for file in (ROOT / folder).rglob("*.[ch]pp")]
    assert [file for file in sources if calls.search(file.read_text())] == [ROOT / "core/support/platform.cpp"]


def test_one_folder_sees_mpi():
    files = {file for folder in LAYERS for file, name in includes(folder) if name in ("mpi.h", "starpu_mpi.h")}
    assert {file.parent for file in files - {ROOT / "include/starfmm/mpi.hpp"}} == {ROOT / "comm/mpi"}
