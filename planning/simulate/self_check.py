"""Check the calculated power by a short simulation, where the formula is at risk.

The seed is fixed and the work is counted, not timed, so every machine gives the same answer.
"""

from dataclasses import replace

from trialspec.backends.rejections import Tally
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.planning.result import Check, PowerResult
from trialspec.planning.simulate.check_triggers import risk_of
from trialspec.planning.simulate.monte_carlo_error import standard_error, wilson
from trialspec.planning.simulate.type_one_error import inflation, is_in_doubt

SEED = 1
# In the units of `native.simulate.work`, which are about microseconds.
_BUDGET, _BUDGET_OF_A_REPORT = 850_000, 10_000_000
_FEWEST, _ROUND, _MOST = 60, 500, 8000
# Gaps under the first are to pass, and gaps over the second are to be caught.
_HARMLESS, _HARMFUL = 0.01, 0.04


def _is_settled(gap: float, error: float) -> bool:
    return gap + 2.3 * error < _HARMFUL or gap - 2.3 * error > 2 * _HARMLESS


def _simulated(result: PowerResult, budget: float) -> Check:
    from trialspec.backends.native import simulate as native

    model = result.model
    if obstacle := native.obstacle(model):
        raise SpecError(
            Problem.UNSUPPORTED.at(
                model.places.variance,
                backend="Simulation",
                what=obstacle,
                fix="Check the assumptions",
            )
        )
    each, null_costs = native.work(model)
    affordable = min(_MOST, int(budget / each))
    if affordable < _FEWEST:
        fix = "Try `--method simulation`"
        raise SpecError(
            Problem.UNSUPPORTED.at(
                model.places.layout,
                backend="A short simulation",
                what="check so large a trial",
                fix=fix,
            )
        )
    step = min(_ROUND, native.chunk_size(model, affordable, 1))
    with_null = min(_ROUND, affordable // 5) if null_costs else affordable
    if null_costs:
        affordable -= with_null
    both = every = Tally()
    while (done := every.fitted + every.failed) < affordable:
        more = range(done, min(done + step, with_null if done < with_null else affordable))
        tally = native.simulate(model, SEED, more, with_null=done < with_null)
        every, both = every.plus(tally), both.plus(tally) if done < with_null else both
        power = every.rejected / max(every.fitted, 1)
        # Fits that fail take the longest, and so many are a finding already.
        if every.failed > max(every.fitted, _FEWEST):
            break
        if every.fitted >= _ROUND and _is_settled(
            abs(power - result.power), standard_error(power, every.fitted)
        ):
            break
    if not both.fitted:
        raise SpecError(Problem.NO_FITS.at(model.places.layout))
    # A type I error that looks high gets more trials, up to as many again. Chance is no finding.
    step = max(1, min(step, affordable // 8))
    while is_in_doubt(both.rejected_under_null, both.fitted, result.alpha):
        if (done := every.fitted + every.failed) + step > affordable * (1.5 if null_costs else 2):
            break
        tally = native.simulate(model, SEED, range(done, done + step))
        every, both = every.plus(tally), both.plus(tally)
    return _judged(result, every, both)


def _judged(result: PowerResult, every: Tally, both: Tally) -> Check:
    """`both` are those of the trials that were also drawn under the null hypothesis."""
    power = every.rejected / every.fitted
    error = max(standard_error(each, every.fitted) for each in (power, result.power))
    gap = abs(power - result.power)
    differs = gap > max((_HARMLESS + _HARMFUL) / 2, 1.5 * error) or every.failed > every.fitted / 10
    return Check(
        power=power,
        power_interval=wilson(every.rejected, every.fitted),
        type_one_error=both.rejected_under_null / both.fitted,
        type_one_error_interval=wilson(both.rejected_under_null, both.fitted),
        replicates=every.fitted + every.failed,
        failed=every.failed,
        seed=SEED,
        differs=differs,
        inconclusive=not differs and gap + error > _HARMFUL,
        null_replicates=both.fitted,
        test=result.model.main_test.name,
    )


def checked(result: PowerResult, *, always: bool = False) -> PowerResult:
    """The calculated power stays the result. A trial that cannot be simulated gets the reason."""
    targeted, place = result.targeted, result.model.places.layout
    if not (risk := risk_of(result)) and not always:
        return result
    try:
        check = _simulated(targeted, _BUDGET_OF_A_REPORT if always else _BUDGET)
    except SpecError as error:
        why = error.diagnostics[0]
        warning = Caution.NOT_CHECKED.at(place, risk=risk, reason=why.cause, fix=why.fix)
        result = replace(result, unchecked_because=why.cause)
        return result.warned(warning) if risk else result
    warnings = inflation(targeted, check.type_one_error, check.null_replicates)
    result = replace(result, check=replace(check, differs=check.differs or bool(warnings)))
    if check.differs:
        failed = f", of which {check.failed:,} could not be fitted" if check.failed else ""
        fix = "Choose the test first" if warnings else "Plan with `--method simulation`"
        facts = {"check": check, "failed": failed, "power": targeted.power, "fix": fix}
        warnings.append(Caution.SIMULATION_DIFFERS.at(place, **facts))
    elif check.inconclusive and risk:
        warnings.append(Caution.CHECK_INCONCLUSIVE.at(place, risk=risk, check=check))
    return result.warned(*warnings)
