"""Which effect is estimated: that of some follow-ups or exposure times, or a slope."""

from trialspec.compiler.ir.fixed import Role
from trialspec.core.messages import runs_of
from trialspec.dsl.checks.estimand import pooled_periods
from trialspec.planning.result import PowerResult


def _is_of_follow_ups(result: PowerResult) -> bool:
    return bool((stated := result.trial.analysis.estimand) and stated.of_follow_ups)


def each_time(result: PowerResult) -> str:
    """What has an effect of its own, or nothing."""
    if not result.model.fixed.by_exposure:
        return ""
    return "follow-up" if _is_of_follow_ups(result) else "exposure time"


def when(result: PowerResult) -> str:
    """It can follow the effect's name. Nothing unless there is an effect for each time."""
    if not each_time(result):
        return ""
    columns = [each for each in result.model.fixed.columns if each.role is Role.EFFECT]
    fitted = sorted({each.exposure for each in columns})
    tested = sorted({each.exposure for each in columns if each.is_tested})
    if not _is_of_follow_ups(result):
        if tested == fitted:
            return "averaged over exposure times"
        return f"{'averaged over exposure times' if tested[1:] else 'at exposure time'} {runs_of(tested)}"
    count, visits = len(fitted), [1 + fitted.index(each) for each in tested]
    if tested == fitted:
        return f"averaged over the {count} follow-ups"
    if visits == [count]:
        return f"at the last of {count} follow-ups"
    return f"{'averaged over follow-ups' if visits[1:] else 'at follow-up'} {runs_of(visits)} of {count}"


def tests_a_partial_dose(result: PowerResult) -> bool:
    """The estimate is then scaled up to the full effect."""
    model = result.model
    columns = model.main_test.L[:, model.fixed.common.shape[1] :].any(axis=0)
    is_tested = model.fixed.own[..., columns].any(axis=2) & model.observed
    return bool((model.schedule.dose[is_tested] < 1).any())


def tested(result: PowerResult) -> str:
    """Nothing for the usual constant effect."""
    text = _over_time(result)
    return (
        f"{text or 'the effect'} by intention to treat" if result.trial.truth.is_diluted else text
    )


def _over_time(result: PowerResult) -> str:
    trial, period = result.trial, result.trial.layout.nouns.period
    if time := when(result):
        return f"the effect {time}"
    if result.model.fixed.has_slope:
        return "the difference in slopes"
    pooled = pooled_periods(trial.layout, trial.truth, trial.analysis.estimand)
    return f"one effect pooled over the {len(pooled)} follow-up {period.many}" if pooled else ""
