import json

import numpy as np
import pytest

from ocogym.bench.paper import studies
from ocogym.bench.paper.claims import Claim, judge


@pytest.mark.parametrize(
    ("shifts", "verdict"), [((1, 2), "holds"), ((1, -1), "does not hold"), ((1, 0), "unclear")]
)
def test_verdicts_come_from_the_data(shifts, verdict):
    wobble = np.resize([0.1, -0.1], 20)
    values = {"a": 0 * wobble, "b": shifts[0] + wobble, "c": shifts[1] + wobble}
    assert judge(Claim("", "m", ("a",), ("b", "c")), {"m": values})["verdict"] == verdict


@pytest.fixture
def few_samples_of_the_paper(monkeypatch):
    for name, value in {"PLANTS": 4, "NOISE_SAMPLES": 20, "HORIZONS": (100, 300, 1000)}.items():
        monkeypatch.setattr(studies, name, value)


def test_the_command_on_fewer_samples(cli, tmp_path, few_samples_of_the_paper):
    status, output, _ = cli("paper", "--jobs", 1, "--out", tmp_path, "--json")
    found = json.loads(output)
    verdicts = {claim["claim"]: claim["verdict"] for claim in found["claims"]}
    assert status == 0 and len(list(tmp_path.glob("*.png"))) == 9
    assert verdicts["Entropy has less regret than the Euclidean map"] == "holds"
    assert verdicts["The squared h has negative regret"] == "does not hold"
    # The curvature along (1, ..., 1) is 810, and gradient descent is stable below 2 / 810.
    assert found["step_sweep"]["first_unstable_step"]["MOSP"] == pytest.approx(2 / 810, rel=0.05)
    signed = found["cancellation"]["h identity"]
    assert abs(signed["fit"]["mean"]) < 0.05 * signed["hcfit"]["mean"]
    assert min(found["growth"]["binding"]) > 0.9
