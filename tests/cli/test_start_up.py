import subprocess
import sys

PROGRAM = """
import gc, sys
from arraysp.cli.start_up import importing, lighten
lighten(needs_dask=False)
with importing():
    import scipy.special
    assert not gc.isenabled()
assert gc.isenabled()
assert "numpy.f2py.crackfortran" not in sys.modules
from numpy.f2py import get_include
assert get_include()
"""


def test_what_is_put_off_at_the_start_still_works():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
