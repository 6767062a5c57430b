"""What a job's start is spared. Each check needs a fresh interpreter."""

import subprocess
import sys

import pytest

from fdrflow.locations.bundled import ROOT
from fdrflow.locations.schemas import schema
from fdrflow.prep.null_model import MODELS

HEAVY = ("numpy", "pyarrow", "scipy.special", "pandas", "numba", "matplotlib")


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_arrow_does_without_pandas_until_a_frame_is_wanted():
    code = """
import sys
from fdrflow.compute.startup import load_arrow_without_pandas
load_arrow_without_pandas()
import numpy as np, pyarrow as pa, pyarrow.compute as pc
table = pa.table({"id": ["a", "b"], "z": np.array([1.0, 2.0])})
print(table.filter(pc.equal(table["id"], "b"))["z"].to_numpy()[0], "pandas" in sys.modules)
print(table.to_pandas()["z"].sum())
"""
    assert printed(code) == ["2.0", "False", "3.0"]


def test_scipy_does_without_numpys_tools_until_they_are_used():
    code = """
import sys
from fdrflow.compute.startup import put_off_numpys_tools
put_off_numpys_tools()
import numpy as np, scipy.special
print(scipy.special.ndtr(0), any(name.startswith(("numpy.f2py.", "numpy.testing.")) for name in sys.modules))
print(np.testing.assert_equal(1, 1))
"""
    assert printed(code) == ["0.5", "False", "None"]


@pytest.mark.parametrize(
    ("script", "allowed"),
    [
        *((script, []) for script in ("checksums", "index", "prepare")),
        *((script, ["numpy", "pyarrow"]) for script in ("decode", "regress", "gather", "summary", "report")),
        *((script, ["numpy", "pyarrow"]) for script in ("null_model", "method", "signals")),
    ],
)
def test_a_script_loads_no_library_before_it_needs_it(script, allowed):
    path = ROOT / "workflow" / "scripts" / f"{script}.py"
    loaded = printed(f"import runpy, sys; runpy.run_path({str(path)!r}); print(*sys.modules)")
    assert "fdrflow.running.job" in loaded
    assert {*HEAVY} & {*loaded} <= {*allowed}


def test_the_null_models_are_those_of_the_schema():
    assert [*MODELS] == schema("analysis.yaml")["properties"]["null_model"]["anyOf"][0]["enum"]
