"""Finished work is never lost, and the final figures are those of an undisturbed run."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ocogym import UserError
from ocogym.bench import compare, load

ENV = "EconDispatch-v0"
BIN = Path(sys.executable).parent
SWEEP = """
env = "EconDispatch-v0"
agents = ["gomsp", "mosp", "random"]
seeds = 4
grid = { instance = [0, 1, 2] }
"""


def units(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "units").glob("[!.]*")}


def start(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([str(part) for part in arguments], **{**quiet, **options})


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    from ocogym.bench import sweep

    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "sweep.toml").write_text(SWEEP)
    sweep(folder / "sweep.toml", out=folder)
    return folder


@pytest.fixture
def resume(undisturbed, tmp_path, cli):
    def check():
        finished = units(tmp_path)
        assert cli("compare", undisturbed / "sweep.toml", "--out", tmp_path)[0] == 0
        assert finished.items() <= units(tmp_path).items()
        assert (tmp_path / "summary.csv").read_text() == (undisturbed / "summary.csv").read_text()

    return check


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c(undisturbed, tmp_path, resume, jobs):
    command = (
        BIN / "ocogym",
        "compare",
        undisturbed / "sweep.toml",
        "--jobs",
        jobs,
        "--out",
        tmp_path,
    )
    # A shell that runs the tests in the background would have them ignore SIGINT.
    listen = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    run = start(*command, start_new_session=True, preexec_fn=listen)
    wait_for(lambda: units(tmp_path))
    os.killpg(run.pid, signal.SIGINT)
    error = run.communicate(timeout=60)[1]
    assert run.returncode == 130 and "resumes" in error and "Traceback" not in error
    resume()


def test_kill_9_in_mid_write(undisturbed, tmp_path, resume):
    program = """
import os, sys
from ocogym.bench.store import folder as store
from ocogym.bench import sweep
written, write = [], store.write_episode
def dying(episode, file):
    write(episode, file)
    written.append(file)
    if len(written) == 6:
        file.truncate(100)
        os.kill(os.getpid(), 9)
store.write_episode = dying
sweep(sys.argv[1], out=sys.argv[2])
"""
    assert (
        start(sys.executable, "-c", program, undisturbed / "sweep.toml", tmp_path).wait(120) == -9
    )
    assert len(units(tmp_path)) == 5 and len(list(tmp_path.glob("units/.*.partial"))) == 1
    resume()


def test_a_full_disk(undisturbed, tmp_path, resume, cli, monkeypatch):
    def fsync(descriptor):
        if len(units(tmp_path)) >= 7:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        status, _, error = cli("compare", undisturbed / "sweep.toml", "--out", tmp_path)
    assert status == 2 and "No space left" in error and len(list(tmp_path.glob("units/*"))) == 7
    resume()


def test_damaged_files_are_made_again(undisturbed, tmp_path, resume, cli):
    resume()
    short, flipped, *_ = sorted(tmp_path.glob("units/*"))
    short.write_bytes(short.read_bytes()[:-9])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 3] ^= 1
    flipped.write_bytes(content)
    status, output, _ = cli("report", tmp_path)
    assert status == 1 and "missing or damaged" in output
    next(tmp_path.glob("experiments/*")).write_text('{"format')
    before = units(tmp_path)
    assert cli("compare", undisturbed / "sweep.toml", "--out", tmp_path)[0] == 0
    assert {name for name, when in units(tmp_path).items() if when != before[name]} == {
        short.name,
        flipped.name,
    }
    resume()


def test_two_runs_on_one_folder(undisturbed, tmp_path, resume):
    command = BIN / "ocogym", "compare", undisturbed / "sweep.toml", "--out", tmp_path
    assert [run.wait(120) for run in [start(*command), start(*command)]] == [0, 0]
    assert (tmp_path / "summary.csv").read_text() == (undisturbed / "summary.csv").read_text()


def test_only_what_is_new_is_computed_and_nothing_is_overwritten(tmp_path, write):
    out, demand = tmp_path / "run", write("load\n1\n2\n3\n4\n")

    def run(agents, seeds, **settings):
        before = units(out)
        result = compare(ENV, agents, settings={"demand": demand, **settings}, seeds=seeds, out=out)
        assert before.items() <= units(out).items()
        return len(units(out)) - len(before), len(load(out)), result.estimate(agents[0]).mean

    assert run(["sdg"], 2)[:2] == (2, 1)
    assert run(["sdg"], 2)[:2] == (0, 1)
    assert run(["sdg", "mosp"], 3)[:2] == (4, 1)
    assert run(["sdg:step_size=1"], 3)[:2] == (3, 2)
    assert run(["sdg"], 3, linear_noise=0)[:2] == (3, 3)
    old = run(["sdg"], 3)
    write("load\n1\n2\n2\n4\n")
    new = run(["sdg"], 3)
    assert (old[:2], new[:2]) == ((0, 3), (3, 4)) and old[2] != new[2]
    assert len(json.loads((out / "manifest.json").read_text())["other_experiments"]) == 3


def test_an_edited_agent_is_not_served_stale_results(tmp_path, write):
    source = (
        "import numpy as np\nclass A:\n    def predict(self, obs): return np.full(20, {}), None"
    )
    scores = [
        compare(
            ENV, {"a": write(source.format(level), "a.py") + ":A"}, seeds=1, out=tmp_path / "run"
        ).estimate("a")
        for level in (0.1, 0.2)
    ]
    assert scores[0] != scores[1]


def test_the_report_is_rebuilt_and_foreign_files_are_left_alone(undisturbed, tmp_path, cli):
    report = (undisturbed / "report.html").read_text()
    (undisturbed / "report.html").unlink()
    assert (
        cli("report", undisturbed)[0] == 0 and (undisturbed / "report.html").read_text() == report
    )
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(UserError, match="not from ocogym"):
        compare(ENV, ["sdg"], out=tmp_path)


def test_a_cluster_with_a_dying_worker(tmp_path, root):
    import distributed

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", ("--host", "127.0.0.1", "--no-dashboard")
    with pytest.raises(UserError, match="cannot reach a Dask scheduler"):
        compare(ENV, ["sdg"], scheduler=address)

    # The agent's file is removed in mid-run, as workers must not need it.
    agent = tmp_path / "agent.py"
    agent.write_text((root / "examples/my_agent.py").read_text())
    agents = ["gomsp", f"{agent}:MyAgent", "ppo:steps=4096,runs=2"]
    work = {
        "settings": {"demand": str(root / "examples/data/load.csv"), "horizon": 40},
        "seeds": 4,
        "tune": 2,
    }
    expected = compare(ENV, agents, **work).rows()
    quiet = {"stderr": subprocess.DEVNULL, "cwd": "/"}
    web = "--dashboard-address", "127.0.0.1:0"
    processes = [start(BIN / "dask", "scheduler", "--port", port, *local, *web, **quiet)]
    for _ in range(2):
        processes.append(
            start(
                BIN / "dask",
                "worker",
                address,
                "--nthreads",
                1,
                "--no-nanny",
                *local,
                *web,
                **quiet,
            )
        )
    try:
        from concurrent.futures import ThreadPoolExecutor

        with (
            distributed.Client(address, timeout=60, set_as_default=False) as client,
            ThreadPoolExecutor() as pool,
        ):
            client.wait_for_workers(2, timeout=60)
            running = pool.submit(
                compare, ENV, agents, **work, scheduler=address, out=tmp_path / "run"
            )
            wait_for(lambda: running.done() or all(client.processing().values()))
            assert not running.done()
            agent.unlink()
            processes[1].kill()
            assert running.result(timeout=200).rows() == expected
    finally:
        for process in processes:
            process.kill()
            process.wait()
