import subprocess
import sys

HELPER = """
from fetlab.compiled import inlined

@inlined
def scaled(value):
    return {} * value
"""
MAIN = """
import logging, sys
import numpy as np
from fetlab.compiled import kernel
from helper import scaled

@kernel()
def filled(value):
    return np.full(1, scaled(value))

logging.basicConfig(level="INFO", stream=sys.stdout, format="%(message)s")
print(filled(7)[0], "scipy.linalg" in sys.modules)
"""


def test_a_kernel_compiles_once_and_again_when_its_helper_changes(tmp_path):
    def run(factor):
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "main.py"], text=True)

    (tmp_path / "main.py").write_text(MAIN)
    assert run(2).startswith("compiling")
    assert run(2) == "14 False\n"
    assert run(3).splitlines()[1].startswith("21")
