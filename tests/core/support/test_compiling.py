import json
import os
import subprocess
import sys

import pytest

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
    for value, compiles in [(1, True), (1, False), (2, True)]:
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", "from caller import run; print(run())"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.stdout.strip(), "compiling" in done.stderr) == (str(value), compiles), done


SCORES = """
import json
from ocogym.bench import compare
from ocogym.registration import BUILTIN
agents, short = ["persistence", "mosp:step_size=1e-4"], {"horizon": 2, "warmup": 1}
results = [compare(name, agents, seeds=1, settings=short) for name in BUILTIN]
print(json.dumps([result.estimate(name).mean for result in results for name in agents]))
"""


def test_every_problem_gives_the_same_scores_as_plain_python(capsys):
    variables = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.run([sys.executable, "-c", SCORES], env=variables, capture_output=True)
    assert plain.returncode == 0, plain.stderr
    exec(SCORES, {})
    compiled = json.loads(capsys.readouterr().out)
    assert compiled == pytest.approx(json.loads(plain.stdout), rel=1e-5)
