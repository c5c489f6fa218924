"""Sweep files."""

from ocogym.bench import sweep


def test_a_sweep_is_the_product_of_its_lists(root, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # its paths are relative to the file
    results = sweep(root / "examples/sweep.toml", overrides={"seeds": 1, "agents": ["sdg"]})
    grid = [
        [each.manifest["settings"].get(key) for key in ("generators", "violation_weight")]
        for each in results
    ]
    assert grid == [[10, 1], [10, 10], [50, 1], [50, 10], [None, None]]
    assert results[-1].manifest["horizon"] == 336 - 33
