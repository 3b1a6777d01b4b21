"""What holds for the list of methods, and for the one path to them."""

import subprocess
import sys


def test_listing_the_methods_imports_no_solver():
    code = "import sys, hedgeplan.methods.registry; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()

    assert "hedgeplan.methods.wasserstein" in modules
    assert not {"highspy", "pandas", "pyomo"} & {*modules}
