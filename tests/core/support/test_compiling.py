import subprocess
import sys

CALLEE = "from ocogym.support.compiling import inner\n@inner\ndef value():\n    return {}\n"
CALLER = """
from callee import value
from ocogym.support.compiling import kernel
@kernel
def run():
    return value()
"""


def test_an_edit_in_another_file_never_runs_a_stale_kernel(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    program = "from caller import run; print(run(), sum(run.stats.cache_hits.values()))"
    for value, hits in [(1, 0), (1, 1), (2, 0)]:
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        done = subprocess.run(
            [sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True
        )
        assert done.stdout.split() == [b"%d" % value, b"%d" % hits], done.stderr
