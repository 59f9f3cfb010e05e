import subprocess
import sys

import pytest

from tools.bench.memory import measure


def test_a_childs_memory_counts():
    child = "import time; held = b'x' * 200_000_000; time.sleep(0.5)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    assert 200 < measure([sys.executable, "-c", parent]).megabytes < 260


def test_a_failing_command_is_no_measurement():
    with pytest.raises(subprocess.CalledProcessError):
        measure([sys.executable, "-c", "raise SystemExit(3)"])
