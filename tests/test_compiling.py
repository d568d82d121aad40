"""Kernels, in fresh processes, since what matters is what one process leaves for the next."""

import os
import subprocess
import sys

CALLEE = """
from geoloc.arrays import bare_kernel

@bare_kernel
def scaled(value, is_doubled):
    return value * {factor} if is_doubled else value
"""
PROGRAM = """
import sys
import numpy as np
from callee import scaled
from geoloc.arrays import kernel
from geoloc.compiling import while_compiling

@kernel
def total(count):
    return np.full(count, scaled(5, True) + scaled(1, False))[0]

heard = []
with while_compiling(heard.append):
    answer = total(3)
print(answer, heard, len(scaled._for_kernels.signatures), "scipy.linalg" in sys.modules)
"""


def test_a_kernel_is_compiled_once_and_again_when_its_callee_changes(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        call = [sys.executable, "-B", str(tmp_path / "program.py")]
        return subprocess.run(call, env=environment, capture_output=True, encoding="utf-8", check=True).stdout

    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2), encoding="utf-8")
    assert run().startswith("11 [True, False] 1 "), "Two constants must share one compiled callee."
    assert run() == "11 [] 0 False\n"
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=3), encoding="utf-8")
    assert run().startswith("16 [True, False]")
