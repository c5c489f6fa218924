"""The layout, the built wheel, and the commands and examples in the docs."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from ocogym.bench import sweep
from ocogym.bench.plan.entrants import resolve
from ocogym.bench.plan.sweeps import read_sweep

ROOT = Path(__file__).parents[1]
LAYERS = ("core", "readers", "envs", "agents", "bench", "scripts", "examples")
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_importing_is_light():
    loaded = python("-c", "import sys, ocogym; print(*sys.modules)").stdout.split()
    assert not {"torch", "numba", "matplotlib", "pandas", "pyarrow", "scipy"} & set(loaded)


def test_the_wheel_runs_without_a_cache_beside_folders_with_our_names(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in LAYERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    python("-m", "build", "--wheel", "--no-isolation", source)
    shutil.unpack_archive(next(source.glob("dist/*.whl")), site, "zip")
    for name in ("agents", "envs"):
        (work / name).mkdir(parents=True)
        (work / name / "__init__.py").write_text("raise ImportError('not ours')")
    # Files in the way make every cache folder unwritable, even for root.
    for package in [*site.rglob("__init__.py")]:
        (package.parent / "__pycache__").touch()
    blocked = str(site / "ocogym/py.typed")
    settings = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    program = (
        "import sys, ocogym; from ocogym.scripts.main import main; print(ocogym.__file__);"
        "main(['examples']); sys.exit(main('compare CovarianceControl-v0 -a gomsp:preset=tuned "
        "--set regret=false --set horizon=5 --seeds 2 --out run'.split()))"
    )
    done = python("-c", program, cwd=work, env={**os.environ, **settings})
    assert done.stdout.startswith(str(site)) and done.stderr.count("compiling") == 1
    assert "gomsp" in (work / "run/report.html").read_text()
    assert (work / "examples/data/load.csv").exists() and (work / "examples/demo.toml").exists()


@pytest.fixture
def checkout(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    assert cli("examples")[0] == 0


def test_an_example_that_was_changed_is_not_overwritten(checkout, cli):
    Path("examples/live.py").write_text("mine")
    assert cli("examples")[0] == 2 and Path("examples/live.py").read_text() == "mine"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


SHORTER = {
    "learn(600_000)": "learn(2048)",
    ", 32, seed=": ", 8, seed=",
    "compare(ENV, agents)": "compare(ENV, agents, seeds=2, settings={'horizon': 20})",
    "[250, 1000, 4000]": "[20, 40]",
    "xs(4000": "xs(40",
    "seeds=5": "seeds=1",
    "--steps 50000": "--steps 4096",
    "-a ppo --jobs 2": "-a ppo --steps 4096 --runs 1",
    "--tune 20": "--tune 3",
    "--horizons 250,1000": "--horizons 20,40",
    "--horizons 100,400": "--horizons 20,40",
    "demo.toml": "short.toml",
}


def shortened(example):
    """The same calls, with less training and fewer slots and seeds."""
    for long, short in SHORTER.items():
        example = example.replace(long, short)
    return example


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_python_examples_run(page, checkout):
    script = "\n".join(blocks(page, "python"))
    assert python("-c", shortened(script)).stdout


def commands_on(page):
    """Those of ocogym, but for a cluster's, which has a test of its own."""
    script = shortened("".join(blocks(page, "sh"))).replace("\\\n", "")
    lines = [line for line in script.splitlines() if line.startswith("ocogym ")]
    return [shlex.split(line, comments=True)[1:] for line in lines if "--scheduler" not in line]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands_on(page)], ids=lambda p: p.name
)
def test_the_commands_run(page, checkout, cli):
    # The same comparison, with less training and shorter episodes.
    demo = Path("examples/demo.toml").read_text()
    shorter = re.sub(r'"ppo[^"]*"', '"ppo:steps=4096,runs=1"', demo)
    Path("examples/short.toml").write_text(f"settings.horizon = 20\n{shorter}")
    for command in commands_on(page):
        if command == ["paper", "--out", "runs/paper"]:
            continue  # tests/bench/paper runs that
        fewer = ["--seeds", 2] if command[0] in ("compare", "growth", "diagnose") else []
        fewer += ["--jobs", 1] if "--jobs" in command else []
        assert cli(*command, *fewer)[0] == 0, command


@pytest.mark.parametrize("name", ["api.md", "cli.md"])
def test_the_reference_pages_are_current(name):
    text = (ROOT / "docs" / name).read_text("utf-8")
    refreshed = runpy.run_path(str(ROOT / "docs/_extensions/generated.py"))["refreshed"]
    assert refreshed(text) == text, "run `make reference`"


def test_the_rl_tutorials_script_is_the_example():
    (script,) = blocks(ROOT / "docs/tutorials/rl.md", "python")
    assert (ROOT / "examples/residual_ppo.py").read_text().endswith(script)


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in ROOT.glob("examples/*.toml")} - {"demo", "sweep"})
)
def test_the_long_sweeps_run_when_shortened(name):
    path = ROOT / f"examples/{name}.toml"
    for request in read_sweep(path, {}):
        description = gym.make(request.env, horizon=5).unwrapped.description
        assert all(resolve(agent, agent, ROOT, description).name for agent in request.agents)
    short = {"agents": ["gomsp"], "seeds": 1, "tune": 2, "settings": {"horizon": 5}}
    assert not any(result.failed for result in sweep(path, overrides=short))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
