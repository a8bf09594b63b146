"""starfmm.fmm3d gives what fmm3dpy does, in the same shapes."""

from dataclasses import fields

import numpy as np
import pytest
from test_sums import assert_close

import starfmm
from starfmm import fmm3d

RANDOM = np.random.default_rng(7)
SOURCES, TARGETS = RANDOM.random((3, 400)), RANDOM.random((3, 90))
# Each of these is too close to a source to count.
SOURCES[:, 1] = SOURCES[:, 0]
TARGETS[:, 0] = SOURCES[:, 2] + np.array([1e-16, 0, 0])


def densities(nd, is_complex, **shapes):
    def numbers(shape):
        full = (*[nd] * (nd > 1), *shape, 400)
        return RANDOM.normal(size=full) + (1j * RANDOM.normal(size=full) if is_complex else 0)

    return {name: numbers(shape) for name, shape in shapes.items()}


def expect_same(name, **arguments):
    arguments.update(eps=1e-9, sources=SOURCES)
    theirs, ours = getattr(pytest.importorskip("fmm3dpy"), name)(**arguments), getattr(fmm3d, name)(**arguments)
    given = [each.name for each in fields(ours)[:-1] if getattr(theirs, each.name) is not None]
    assert given == [each.name for each in fields(ours)[:-1] if getattr(ours, each.name) is not None]
    assert given
    for part in given:
        assert_close(getattr(ours, part), getattr(theirs, part), 1e-7)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("flags", [{"pg": 1}, {"pgt": 2, "targets": TARGETS}, {"pg": 2, "pgt": 2, "targets": TARGETS}])
@pytest.mark.parametrize("shapes", [{"charges": ()}, {"dipvec": (3,)}, {"charges": (), "dipvec": (3,)}])
def test_laplace_and_helmholtz(nd, flags, shapes):
    expect_same("lfmm3d", nd=nd, **flags, **densities(nd, False, **shapes))
    expect_same("hfmm3d", nd=nd, zk=3 + 0.2j, **flags, **densities(nd, True, **shapes))


def test_hessians():
    expect_same("lfmm3d", pg=3, pgt=3, targets=TARGETS, **densities(1, False, charges=(), dipvec=(3,)))


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize(
    "names", [["stoklet"], ["stoklet", "strslet", "strsvec"], ["rotlet", "rotvec"], ["doublet", "doubvec"]]
)
def test_stokes(nd, names):
    given = densities(nd, False, **dict.fromkeys(["stoklet", *names], (3,)))
    expect_same("stfmm3d", nd=nd, ifppreg=3, ifppregtarg=3, targets=TARGETS, **given)
    expect_same("stfmm3d", nd=nd, ifppreg=1, **given)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("flags", [{"ifE": 1}, {"ifE": 1, "ifcurlE": 1, "ifdivE": 1}])
def test_electromagnetic_fields(nd, flags):
    given = densities(nd, True, h_current=(3,), e_current=(3,), e_charge=())
    expect_same("emfmm3d", nd=nd, zk=2.5, targets=TARGETS[:, 1:], **flags, **given)


def test_plain_sums_and_maxwell_agree_with_it():
    given = densities(1, True, h_current=(3,))["h_current"]
    out = fmm3d.emfmm3d(eps=1e-9, zk=2, sources=SOURCES, targets=TARGETS[:, 1:], h_current=given, ifE=1, ifcurlE=1)
    both = starfmm.evaluate(SOURCES.T, given.T, TARGETS.T[1:], kernel=starfmm.Maxwell(2, magnetic=True))
    assert_close(out.E[0].T, 2j * both[:, 3:])
    assert_close(out.curlE[0].T, 4 * both[:, :3])
    one = fmm3d.lfmm3d(eps=1e-15, sources=np.zeros(3), charges=[2.0], targets=[0, 3.0, 4.0], pgt=1)
    assert_close(one.pottarg, np.array([2 / (20 * np.pi)]))


def test_transposed_arrays_are_refused():
    with pytest.raises(starfmm.InputError, match=r"must have \(3, n\)"):
        fmm3d.lfmm3d(eps=1e-6, sources=SOURCES.T, charges=np.ones(400), pg=1)
    with pytest.raises(starfmm.InputError, match="dipole vectors have shape"):
        fmm3d.lfmm3d(eps=1e-6, sources=SOURCES, dipvec=SOURCES.T, pg=1)
