"""The R package, as R itself checks and installs it."""

import subprocess
import sys
from pathlib import Path

import pytest
from rscript import rscript
from samples import EXAMPLES, FALLS

import trialspec

pytestmark = pytest.mark.r
PACKAGE = Path(trialspec.__file__).with_name("r-package")


def r_cmd(*words, folder):
    return subprocess.run(["R", "CMD", *words], cwd=folder, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def in_r(tmp_path_factory):
    folder, command = tmp_path_factory.mktemp("r"), Path(sys.executable).with_name("trialspec")
    r_cmd("INSTALL", "--library=.", PACKAGE, folder=folder)
    (folder / "falls.trial").write_text(FALLS)
    start = f"library(trialspec, lib.loc = '.'); options(trialspec.command = '{command}')\n"
    return lambda code: rscript(start + code, folder)


def test_r_cmd_check_has_nothing_to_say(run, tmp_path, monkeypatch):
    # With a repository set, the check would fetch its index to look for cycles.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile"))
    r_cmd("build", run("path", "r-package").out.strip(), folder=tmp_path)
    checked = r_cmd(
        "check", "--no-manual", f"trialspec_{trialspec.__version__}.tar.gz", folder=tmp_path
    )
    assert "Status: OK" in checked, checked


def test_results_print_and_plot(in_r):
    printed = in_r(f"""
        result <- trialspec('falls.trial')
        print(result)
        pdf(NULL)
        grid <- trialspec('{EXAMPLES}/planning/how-many-clusters.trial', 'sweep')
        cat(range(plot(result)$size), range(plot(grid)$clusters))
        cat('', is.function(knitr::knit_engines$get('trial')))
    """)
    assert printed.startswith("Power 0.753 at alpha 0.05")
    assert printed.endswith("1 13 14 35 TRUE")


def test_the_z_test_and_a_verdict_are_printed(in_r):
    printed = in_r(f"""
        print(trialspec('falls.trial'))
        print(trialspec('{EXAMPLES}/planning/reported.trial', 'compare'))
    """)
    assert "A z test gives power 0.828" in printed
    assert "Reproduced by: attrition by dividing" in printed
    assert "Its power by our calculation: 0.771" in printed


def test_outcomes_looks_and_precision_are_printed(in_r):
    printed = in_r(f"""
        several <- trialspec('{EXAMPLES}/decisions/several-outcomes.trial')
        print(several)
        cat(round(several[['power: falls']], 3), '\\n')
        print(trialspec('{EXAMPLES}/decisions/interim-looks.trial'))
        print(trialspec('{EXAMPLES}/decisions/precision.trial'))
    """)
    assert "Power 0.810 for pain" in printed
    assert "mood (secondary)\n  Power 0.380" in printed
    assert "\n0.924" in printed
    assert "At 50.0% of the information: z 2.963" in printed
    assert "Half-width 3.871 of the 95% interval" in printed
    assert "NA" not in printed


def test_a_plot_is_of_the_values_that_were_set(in_r):
    printed = in_r("""
        pdf(NULL)
        cat(max(plot(trialspec('falls.trial', set = list(size = 40)))$size), '')
        cat(plot(trialspec('falls.trial', vary = list(size = 2:3)))$size)
    """)
    # The curves reach 2.5 times the planned size.
    assert printed == "100 2 3"


def test_a_plot_repeats_the_warnings(in_r):
    printed = in_r("""
        result <- suppressWarnings(trialspec(text = sub('cac 0.4, ', '', readLines('falls.trial'))))
        pdf(NULL)
        cat(tryCatch(plot(result), warning = conditionMessage))
    """)
    assert "`cac" in printed


def test_a_missing_program_says_how_to_install_it(in_r):
    code = "options(trialspec.command = 'none'); cat(tryCatch(trialspec('a'), error = conditionMessage))"
    assert "pip install" in in_r(code)


def test_a_pilots_lines_give_its_variances(in_r):
    lines = in_r("""
        fit <- lme4::lmer(strength ~ (1 | batch / cask), lme4::Pastes)
        trialspec_pilot(fit, cluster = 'batch', period = 'cask')
    """)
    result = trialspec.power(
        trialspec.parse(
            f"steps: 3 x 9 clusters\nsampling: cross-sectional\nsize: 9\neffect: 1\n{lines}"
        )
    )
    # The REML estimates that lme4's authors print for these data.
    assert result.components == pytest.approx(
        {"cluster": 1.657, "cluster-period": 8.434, "residual": 0.678}, abs=0.001
    )


def test_a_binary_pilot_and_one_with_a_grouping_left_over(in_r):
    printed = in_r("""
        fit <- lme4::glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial)
        trialspec_pilot(fit, cluster = 'herd')
        cat(tryCatch(trialspec_pilot(fit), error = conditionMessage))
    """)
    assert all(
        words in printed
        for words in ("binary, risk 0.198", "link logit", "cluster 0.412", "whether `herd`")
    )


def test_loading_keeps_the_users_own_engine_hook(in_r):
    printed = in_r("""
        detach('package:trialspec', unload = TRUE)
        knitr::opts_hooks$set(engine = function(options) modifyList(options, list(mine = 'kept')))
        library(trialspec, lib.loc = '.')
        trialspec_engine()
        cat(unlist(knitr::opts_hooks$get('engine')(list(engine = 'trial', cache = TRUE))))
    """)
    assert printed == "trial FALSE kept"


def test_a_total_between_two_designs_has_two_powers(in_r):
    printed = in_r(r"""
        found <- trialspec(command = 'compare', text = paste(sep = '\n',
            'arm a: ? people', 'arm b: ? people', 'outcome: continuous, sd 1', 'effect: 0.5',
            'power: 80%', 'reported: 127 people in total'))
        print(found)
        ours <- unlist(attr(found, 'reported')[c('reported_power_rounded_down', 'reported_power')])
        stopifnot(abs(ours - power.t.test(63:64, 0.5, strict = TRUE)$power) < 1e-6)
    """)
    assert "Rounded down, it has 0.795." in printed
