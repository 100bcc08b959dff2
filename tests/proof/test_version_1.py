"""Every release verifies `version_1.cert`. Never write it again: a failure means that the format changed.

It was made from cases/two_islands.m: its point by `opfcert run`, and its proof by `proving.prove` at order
1.5, with cuts at every bus and a drop at end 0, after `proving.tighten` on one limit of each kind.
"""

from pathlib import Path

import pytest

import opfcert

HERE = Path(__file__).parent


def test_the_kept_certificate_still_holds():
    found = opfcert.verify(HERE / "version_1.cert", HERE.parents[1] / "cases" / "two_islands.m")
    assert found.valid, found.message
    assert found.lower_bound == pytest.approx(5635.449726, rel=1e-8)
    assert found.upper_bound == pytest.approx(5635.449769, rel=1e-8)
