import subprocess
import sys

from commands import ENVIRONMENT

SCRIPT = """
import gc, sys
from opfcert.batch.imports import lean_imports
from opfcert.local.libraries import import_pyomo
with lean_imports():
    import scipy.sparse
    import_pyomo()
print("scipy.stats.distributions" in sys.modules, gc.isenabled())
from scipy.integrate import trapezoid
import scipy.integrate._quadrature
print(trapezoid([0, 2]), scipy.integrate.trapezoid is trapezoid)
"""


def test_unused_modules_are_put_off_and_still_work():
    shown = subprocess.check_output([sys.executable, "-c", SCRIPT], env=ENVIRONMENT, text=True)
    assert shown.split() == ["False", "True", "1.0", "True"]
