import os
import shutil
import subprocess
import sys

from fdrflow.locations.bundled import PACKAGE

KERNEL = """
import os
from fdrflow.compute.compiled import kernel

@kernel()
def one():
    return 1

print(one(), os.environ.get("NUMBA_CACHE_DIR"))
"""
KERNEL_WITH_HELPER = """
import numpy as np
from fdrflow.compute.compiled import kernel
from fdrflow.markers.calls import popcount

@kernel()
def bits(word):
    return popcount(word)

print(bits(np.uint64(7)))
"""


def test_kernels_are_cached_on_the_node_without_a_variable_that_cluster_jobs_would_inherit(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    said = subprocess.check_output(
        [sys.executable, tmp_path / "own.py"], env=environment | {"TMPDIR": str(tmp_path)}, text=True
    )
    assert said == "1 None\n"
    assert list(tmp_path.glob("fdrflow-kernels-*/*/*/own.one*.nbi"))


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    library = shutil.copytree(PACKAGE, tmp_path / "fdrflow", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "own.py").write_text(KERNEL_WITH_HELPER)

    def counted():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return int(subprocess.check_output([sys.executable, tmp_path / "own.py"], env=environment))

    assert counted() == 3
    helper = library / "markers" / "calls.py"
    helper.write_text(helper.read_text().replace("builder.ctpop(words[0])", "words[0]"))
    assert counted() == 7
