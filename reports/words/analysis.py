"""The test, and its power."""

from trialspec.backends.result import TestResult
from trialspec.compiler.ir.sandwich import most_simulated_df
from trialspec.core.choices import Aim
from trialspec.core.version import VERSION
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import percent, probability, whole_degrees
from trialspec.reports.words import estimand
from trialspec.reports.words.design import quoted

_RULES = {
    "satterthwaite": "Satterthwaite's approximation",
    "kenward-roger": "Kenward and Roger's method",
    "clusters": "{unit} minus {groups}",
    "blocks": "blocks minus one",
    "between-within": "the between-within rule",
    "containment": "the containment rule",
    "cluster-periods": "cluster-periods minus fixed effects",
    "residual": "observations minus fixed effects",
    "stated": "as specified",
}


def hypothesis_test(result: PowerResult) -> str:
    trial = result.trial
    sides = "one-sided" if result.one_sided else "two-sided"
    level = f"at the {percent(result.alpha)} level"
    if result.ndf > 1:
        kind = f"joint {'F' if result.ddf else 'chi-squared'} test of all conditions"
    else:
        kind = f"{sides} {'z' if result.ddf is None else 't'} test"
    if tested := estimand.tested(result):
        kind += f", of {tested},"
    if result.one_sided and not trial.analysis.margin:
        rises = result.model.direction(result.model.main_test)[0] > 0
        kind += " for an increase" if rises else " for a decrease"
    kind = f"a {kind}"
    if result.hypothesis == Aim.EQUIVALENCE:
        kind = (
            kind.replace("a one-sided", "two one-sided").replace(" test", " tests").rstrip(",")
            + ", each"
        )
    if result.ddf is None:
        return f"{kind} {level}, with no small-sample correction (normal approximation)"
    if result.simulation and (capped := capped_freedom(result)):
        return f"{kind} {level}, on {capped}"
    rule = trial.layout.nouns.say(
        _RULES[result.df_rule].format(unit=trial.layout.unit, groups=len(trial.layout.conditions))
    )
    if result.df_rule == "clusters" and trial.analysis.blocks_fixed:
        rule += ", and minus the blocks' effects"
    if result.df_rule == "clusters" and trial.covariates.count:
        rule += ", and minus the covariates"
    return f"{kind} {level}, on {freedom(result.ndf, result.ddf)} ({rule})"


def freedom(ndf: int, ddf: float) -> str:
    if ndf == 1 and whole_degrees(ddf) == "1":
        return "1 degree of freedom"
    return f"{f'{ndf} and ' if ndf > 1 else ''}{whole_degrees(ddf)} degrees of freedom"


def capped_freedom(result: PowerResult) -> str:
    """Those of the simulated test, if they are fewer than the formula's."""
    most = most_simulated_df(result.model)
    if result.ddf is None or result.ddf <= most:
        return ""
    return f"{freedom(result.ndf, most)} (the {result.trial.layout.nouns.block.many} less one)"


def fitted_trials(result: PowerResult) -> int:
    """Those that its power rests on, which are none by the formula."""
    return result.simulation.fitted if result.simulation else 0


def power(result: PowerResult, of: TestResult | None = None, *, as_percent: bool = False) -> str:
    # A solved effect meets the target only to rounding.
    value = round((of or result).power, 9)
    target = result.trial.target.value
    return probability(value, target, as_percent=as_percent, trials=fitted_trials(result))


def targeted_tests(result: PowerResult) -> str:
    """The tests that the target names, or nothing if that is the main one."""
    trial = result.trial
    if trial.targeted == (0,) or result.outcomes:
        return ""
    if trial.targeted[1:]:
        return "each contrast" if trial.contrasts else "each comparison with control"
    return quoted(result.model.hypotheses[trial.targeted[0]].name)


def whose(result: PowerResult) -> str:
    """The test that decides the trial, or nothing if there is no other."""
    if result.outcomes:
        return ""
    if not result.weakest:
        return "the joint test" if result.ndf > 1 else ""
    name = quoted(result.targeted.model.main_test.name)
    return f"{name}, the weakest targeted test" if result.trial.targeted[1:] else name


def headline(result: PowerResult, *, as_percent: bool = False) -> str:
    """The power that decides the trial."""
    text = power(result.targeted, as_percent=as_percent)
    if test := whose(result):
        text += f", for {test}"
    if result.weakest and result.ndf > 1:
        text += f"; the joint test has {power(result, as_percent=as_percent)}"
    return text


def simulated(result: PowerResult, *, as_percent: bool = False) -> str:
    """What a simulation or a check found, or nothing if there was none."""
    found = result.simulation or result.check
    if found is None:
        return ""
    if result.check and result.check.mostly_failed:
        trials = f"{found.replicates:,} simulated trials (seed {found.seed})"
        return f"{found.failed:,} of {trials} could not be fitted"

    def with_interval(rate: float, interval: tuple[float, float], name: str = "") -> str:
        shown, low, high = (
            f"{100 * x:.1f}%" if as_percent else f"{x:.3f}" for x in (rate, *interval)
        )
        return f"{shown} ({name}{low} to {high})"

    failed = (
        f", of which {found.failed:,} could not be fitted and are left out" if found.failed else ""
    )
    test = f", for {quoted(found.test)}," if result.weakest else ""
    if result.check and (capped := capped_freedom(result.targeted)):
        test = f"{test or ','} on {capped},"
    fewer = ""
    if result.check and result.check.null_replicates < found.fitted:
        fewer = f" in {result.check.null_replicates:,} of them"
    fixed = " of the fixed design, without the looks" * bool(result.looks)
    return (
        f"{found.replicates:,} simulated trials{fixed} (seed {found.seed}{failed}) gave{test} a power of "
        f"{with_interval(found.power, found.power_interval, '95% Monte Carlo interval ')} and a type I "
        f"error of {with_interval(found.type_one_error, found.type_one_error_interval)}{fewer}"
    )


def over_allocations(result: PowerResult, *, as_percent: bool = False) -> str:
    """Nothing unless the listed sizes are in random order."""
    if (spread := result.allocations) is None or not result.has_power:
        return ""
    mean, lowest, highest = (
        probability(value, result.trial.target.value, as_percent=as_percent)
        for value in (spread.mean, spread.lowest, spread.highest)
    )
    allocations = f"{spread.count:,} random allocations of the {result.trial.layout.noun.many}"
    lead = (
        "the power is the mean"
        if result.backend == "numpy"
        else f"the power is that of a typical allocation; it has a mean of {mean}"
    )
    if lowest == highest:
        return f"{lead} over {allocations}, in each of which it is {lowest}"
    return f"{lead} over {allocations}, among which it runs from {lowest} to {highest}"


def unadjusted(result: PowerResult) -> str:
    """Of further tests. With several outcomes, the level may still be adjusted for those."""
    what = "the number of comparisons" if result.trial.program.section else "multiplicity"
    return f"without adjustment for {what}"


def further_level(result: PowerResult, index: int) -> str:
    """Of a contrast, or a comparison with control."""
    test = result.model.hypotheses[index]
    level = f"at the {percent(test.alpha[0])} level"
    if test.shared_by == 1:
        return f"{level}, {unadjusted(result)}"
    return f"{level} (Bonferroni's adjustment for {test.shared_by} comparisons)"


def software(result: PowerResult) -> str:
    return f"trialspec {VERSION}" + (
        "" if result.backend == "numpy" else f" with {result.software}"
    )
