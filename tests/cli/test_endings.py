"""Ctrl-C, full disks and closed pipes."""

import os
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest

from chancehull import SolverError

ASK = "locate towns.csv --near -2,0 --radius 200km --tau 0.2"
COMMAND = [sys.executable, "-m", "chancehull"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and POSIX signals")


def press_ctrl_c(*args, **options):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    "phase",
    [
        "chancehull.cli.reading.read_places",
        "chancehull.problems.sphere.SphereProjection._searcher",
        "chancehull.problems.sphere.SphereProjection.max_coverage",
        "os.fsync",
        "chancehull.cli.answer.Answer.lines",
    ],
)
def test_ctrl_c_in_any_phase(run, monkeypatch, phase):
    monkeypatch.setattr(phase, press_ctrl_c)
    assert run(f"{ASK} --tau 0 --output out.csv").code == 130
    assert not list(Path().glob(".*"))


def test_ctrl_c_in_the_search_still_prints_json(run, monkeypatch):
    monkeypatch.setattr("chancehull.problems.sphere.SphereProjection._searcher", press_ctrl_c)
    done = run(f"{ASK} --json")
    assert (done.code, done.json["status"]) == (130, "interrupted")


def test_ctrl_c_that_python_discards_comes_back(run, monkeypatch):
    class Finaliser:
        __del__ = press_ctrl_c

    def read_slowly(*args, **options):
        Finaliser()
        for _ in range(1500):
            time.sleep(0.01)

    monkeypatch.setattr("chancehull.cli.reading.read_places", read_slowly)
    started = time.monotonic()
    assert run(ASK).code == 130
    assert time.monotonic() - started < 10


@pytest.mark.parametrize(("error", "text"), [(SolverError("no answer"), "no answer"), (MemoryError(), "memory")])
def test_failures_are_one_line_and_exit_1(run, monkeypatch, error, text):
    def fail(*args, **options):
        raise error

    monkeypatch.setattr("chancehull.problems.sphere.SphereProjection.solve", fail)
    done = run(ASK)
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert text in done.err


@linux
def test_ctrl_c_while_waiting_for_standard_input():
    command = [*COMMAND, *ASK.replace("towns.csv", "-").split()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"1,2\n" * 100_000)  # more than a pipe holds, so this returns once the command reads
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30)[1] == b"chancehull: interrupted\n"
    assert process.returncode == 130


@linux
def test_a_full_disk_under_a_file_keeps_the_answer(run):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert run(ASK).code == 0
    command = [*COMMAND, *ASK.split(), "--output", "out.xlsx"]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_files, env=environment)
    assert (done.returncode, done.stderr) == (1, "chancehull: error: cannot write out.xlsx: File too large\n")
    assert "689.561 km" in done.stdout
    assert sorted(os.listdir()) == ["line.csv", "towns.csv"]


@linux
def test_a_full_or_closed_standard_output(run):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "chancehull: error: cannot write the output: No space left on device\n"
    assert run(ASK).code == 0
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *ASK.split()], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_help_and_small_files_load_nothing_heavy(run):
    script = f"""
import sys
from chancehull.cli import main
def loaded(*names): print([name for name in names if name in sys.modules], file=sys.stderr)
main(["locate", "--help"])
loaded("numba", "cvxpy", "matplotlib")
main({ASK.split()})
loaded("cvxpy", "matplotlib", "pandas", "pyarrow", "pyogrio", "pyproj", "shapely")
"""
    assert run(ASK).code == 0
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert done.stderr.split() == [b"[]", b"[]"]
    assert b"D\\xfan" in done.stdout


def test_version(run):
    assert run("--version").out == f"chancehull {version('chancehull')}\n"
