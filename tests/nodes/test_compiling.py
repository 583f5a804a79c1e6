import subprocess
import sys

KERNEL = """
import sys
import numpy as np
from nodes.compiling import compiled

@compiled("float64[::1](int64)")
def ones(count):
    return np.ones(count)

print(ones(3).sum(), sum(ones.stats.cache_hits.values()), "numba.np.linalg" in sys.modules)
"""


def test_a_cached_kernel_runs_without_the_compiler(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    first, second = (subprocess.check_output([sys.executable, script], text=True).split() for _ in range(2))
    assert first == ["3.0", "0", "True"]
    assert second == ["3.0", "1", "False"]
