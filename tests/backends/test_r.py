"""The emitted script, and the two ways of running it."""

import json
import os
import shutil
import signal
import subprocess
import sys
from unittest.mock import MagicMock

import pytest
from rscript import printed_powers, rscript
from samples import AWKWARD, CASES, COMMAND, EXPECTED, FALLS, FALLS_POWER, quoted, result_of

import trialspec
from trialspec.backends.codegen.r import lme4, locating, session


@pytest.mark.r
@pytest.mark.parametrize(
    ("name", "to"),
    [
        ("tutorial/1-rct.trial", "r"),
        ("tutorial/7-kenward-roger.trial", "r"),
        ("designs/binary-marginal.trial", "r"),
        ("designs/person-decay.trial", "glmmtmb"),
    ],
)
def test_the_script_runs_alone_and_works_out_the_answer(tmp_path, name, to):
    script = trialspec.emit(trialspec.parse((CASES / name).read_text()), to)
    assert printed_powers(rscript(script, tmp_path)) == [
        pytest.approx(float(EXPECTED[name]["power"]))
    ]
    assert not any(EXPECTED[name][figure][:5] in script for figure in ("power", "ncp"))


@pytest.mark.r
def test_a_name_comes_back_from_r_as_it_went_in(tmp_path):
    name = quoted(AWKWARD)
    text = FALLS + f"trial: {name}\ncontrast {name}: intervention - control"
    script = trialspec.emit(trialspec.parse(text)) + "cat(utf8ToInt(names(tests)[2]))"
    codes = rscript(script, tmp_path).splitlines()[-1].split()
    assert "".join(chr(int(code)) for code in codes) == AWKWARD


@pytest.mark.r
def test_r_runs_through_rpy2():
    if not os.environ.get("CI"):
        pytest.importorskip("rpy2")
    assert "through rpy2" in result_of(FALLS, "lme4").software


@pytest.mark.r
def test_an_rpy2_that_cannot_load_gives_way_to_rscript(write, tmp_path):
    write("raise RuntimeError('built for another R')", "rpy2.py")
    words = [*COMMAND, "power", write(FALLS), "--backend", "lme4", "--json"]
    done = subprocess.run(
        words, env={**os.environ, "PYTHONPATH": str(tmp_path)}, capture_output=True
    )
    result = json.loads(done.stdout)
    assert result["software"].endswith("through Rscript")
    assert result["power"] == pytest.approx(FALLS_POWER)


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("power", 0),
        ("emit --to r", 0),
        ("power --backend lme4", 3),
        ("simulate --backend lme4", 3),
        ("validate", 1),
    ],
)
def test_without_r(write, tmp_path, words, status):
    done = subprocess.run(
        [*COMMAND, *words.split(), write(FALLS)],
        env={"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert shutil.which("Rscript", path=tmp_path) is None
    assert done.returncode == status
    assert ("apt-get" in done.stdout + done.stderr) == bool(status)


@pytest.mark.r
def test_a_missing_package_names_the_command_that_installs_it():
    with pytest.raises(trialspec.NotInstalledError, match="apt-get install r-cran-absentpackage"):
        session.run("", ["absentPackage"])


@pytest.mark.r
@pytest.mark.parametrize("route", ["rpy2", "rscript"])
def test_what_r_says_arrives_as_our_messages(monkeypatch, route):
    monkeypatch.setenv(session.ROUTE_VARIABLE, route)
    emit = lme4.emit
    monkeypatch.setattr(lme4, "emit", lambda *given: emit(*given) + "warning('take care')")
    assert result_of(FALLS, "lme4").warnings == ["R warned: take care"]
    monkeypatch.setattr(lme4, "emit", lambda *_: "stop('no luck')")
    with pytest.raises(trialspec.SpecError, match="R stopped with an error: no luck"):
        result_of(FALLS, "lme4")


@pytest.mark.r
def test_ctrl_c_stops_embedded_r_which_then_works_again():
    pytest.importorskip("rpy2")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            session.run("tools::pskill(Sys.getpid(), tools::SIGINT); repeat sqrt(1:10)", [])
    finally:
        signal.signal(signal.SIGINT, before)
    assert session.run("results <- data.frame(a = sum(1:4))", []).rows == [[10]]


@pytest.mark.r
@pytest.mark.parametrize("known_to", ["R_HOME", "the registry"])
def test_r_is_found_without_the_path(monkeypatch, tmp_path, known_to):
    home = subprocess.check_output(["Rscript", "-e", "cat(R.home())"], text=True)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    assert locating.rscript() is None
    if known_to == "R_HOME":
        monkeypatch.setenv("R_HOME", home)
    else:
        monkeypatch.setitem(sys.modules, "winreg", MagicMock(QueryValueEx=lambda *_: (home, 1)))
    assert locating.rscript() == f"{home}/bin/Rscript"


@pytest.mark.r
@pytest.mark.parametrize(
    ("items", "old", "new"),
    [
        ("treatment 0.04, treatment correlation 0", "correlation <- 0\n", "correlation <- 0.5\n"),
        ("treatment 0, treatment correlation 0.5", "treatment_variance <- 0\n", "treatment_variance <- 1\n"),
    ],
)  # fmt: skip
def test_an_edit_that_would_correlate_a_slope_stops_the_script(tmp_path, items, old, new):
    text = "steps: 3 x 2 clusters\nsampling: cross-sectional\nsize: 4\noutcome: continuous\neffect: 1\n"
    text += f"components: cluster 0.05, cluster-period 0.01, residual 1, {items}"
    script = trialspec.emit(trialspec.parse(text), "r")
    assert printed_powers(rscript(script, tmp_path)) == pytest.approx(
        [result_of(text).power], abs=1e-4
    )
    with pytest.raises(AssertionError, match="is not TRUE"):
        rscript(script.replace(old, new), tmp_path)
