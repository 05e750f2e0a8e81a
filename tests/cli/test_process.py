"""What only a real process shows: pipes, signals, imports and memory."""

import fcntl
import json
import os
import pty
import resource
import signal
import struct
import subprocess
import sys
import termios

import pytest
from samples import COMMAND, FALLS, FALLS_POWER, FAULTS, changed


def test_standard_input():
    done = subprocess.run(
        [*COMMAND, "power", "-", "--json"], input=FALLS.encode("utf-16"), capture_output=True
    )
    assert json.loads(done.stdout)["power"] == pytest.approx(FALLS_POWER)


def test_power_loads_nothing_heavy(write):
    code = (
        "import sys; from trialspec.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "power", write(FALLS)], capture_output=True, text=True
    )
    heavy = {"pandas", "matplotlib", "rpy2", "docx", "markdown_it", "tqdm", "scipy.stats", "numpy"}
    assert heavy & set(done.stdout.split()) == {"numpy"}


@pytest.mark.parametrize("command", ["power", "dataset"])
def test_a_closed_pipe_is_quiet(write, command):
    words = [*COMMAND, command, write(changed(FALLS, "size: 5000"))]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly(write):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    words = [*COMMAND, "simulate", write(FALLS), "--replicates", "10000000"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[0], process.returncode) == (b"", 130)
    while b"Interrupted." not in shown:
        shown += os.read(ours, 4096)
    assert b"/10000000" in shown
    assert b"Traceback" not in shown


ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        ("power", ["steps: 1e9 x 1e9 clusters"]),
        ("power", ["periods: 500 per step"]),
        ("power", ["steps: 499 x 200 clusters", "size: 9, cv 3"]),
        ("power", ["# padding\n" * 100_001]),
        ("dataset", ["size: 1e7"]),
        ("matrices", ["size: 1e7"]),
        ("sweep", ["vary size: 1 to 1e4", "vary icc: 0 to 1 by 1e-20"]),
        ("power --backend lme4", ["steps: 300 x 1 clusters", "analysis: df normal"]),
    ],
)
def test_past_a_limit_the_refusal_comes_before_the_memory_or_the_time_is_spent(
    write, command, lines
):
    done = subprocess.run(
        [*COMMAND, *command.split(), write(changed(FALLS, *lines))],
        env=ONE_THREAD,
        preexec_fn=capped,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "limit of" in done.stderr) == (2, True)


@pytest.mark.parametrize("mark", ["„", "‚", "«", '"\\'])
def test_a_long_line_of_quotes_is_refused_within_the_cap(write, mark):
    words = [*COMMAND, "check", write(f"trial: {mark * 200_000}")]
    done = subprocess.run(words, env=ONE_THREAD, preexec_fn=capped, capture_output=True, text=True)
    assert (done.returncode, "a.trial:1:" in done.stderr) == (2, True)


def test_ten_million_replicates_start_within_the_cap(write):
    code = (
        "import sys, trialspec; from trialspec.planning.simulate.simulation import Settings, simulate;"
        "simulate(trialspec.load(sys.argv[1]), Settings(10**7, workers=2), lambda *_: sys.exit(7))"
    )
    words = [sys.executable, "-c", code, write(changed(FALLS, "steps: 40 x 1 clusters"))]
    assert subprocess.run(words, env=ONE_THREAD, preexec_fn=capped).returncode == 7


@pytest.mark.parametrize("stream", ["/dev/stdout", "/dev/fd/1"])
def test_writing_to_a_stream_keeps_what_it_appends_to(write, stream):
    log = write("earlier\n", "log")
    with log.open("a") as appending:
        subprocess.run(
            [*COMMAND, "dataset", write(FALLS), "-o", stream], stdout=appending, check=True
        )
    assert log.read_text().startswith("earlier\ncluster,sequence")


@pytest.mark.parametrize("rule", ["satterthwaite", "normal"])
def test_a_model_near_the_limit_is_answered_in_two_gigabytes(write, rule):
    text = changed((FAULTS / "memory.trial").read_text(), f"analysis: df {rule}")
    done = subprocess.run(
        [*COMMAND, "power", write(text), "--json"],
        env=ONE_THREAD,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
        capture_output=True,
    )
    assert (done.returncode, json.loads(done.stdout)["observations"]) == (0, 120 * 61 * 20)
