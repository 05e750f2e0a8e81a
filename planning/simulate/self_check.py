"""Check the calculated power by a short simulation, where the formula is at risk.

The seed is fixed and the work is counted, not timed, so every machine gives the same answer.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from trialspec.backends.rejections import Tally
from trialspec.compiler.ir.model import Model
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.planning.progress import advance, task
from trialspec.planning.result import Check, PowerResult
from trialspec.planning.simulate.check_triggers import risk_of
from trialspec.planning.simulate.monte_carlo_error import standard_error, wilson
from trialspec.planning.simulate.type_one_error import inflation, is_in_doubt
from trialspec.planning.study import assembled

SEED = 1
_FEWEST, _ROUND, _MOST = 60, 500, 8000
# Gaps under the first are to pass, and gaps over the second are to be caught.
_HARMLESS, _HARMFUL = 0.01, 0.04
_WARNED = (_HARMLESS + _HARMFUL) / 2


class _Budget(NamedTuple):
    """In the units of `native.simulate.work`, which are about microseconds."""

    usual: float
    # A costly model gets up to this, for as many trials as it takes to conclude.
    most: float


_OF_AN_ANSWER, _OF_A_REPORT = _Budget(550_000, 1_100_000), _Budget(1_100_000, 10_000_000)


def _enough(power: float) -> int:
    """With so many trials, a gap that is not warned of is also under the harmful one by an error."""
    return max(_FEWEST, math.ceil(power * (1 - power) / (_HARMFUL - _WARNED) ** 2))


def _is_settled(result: PowerResult, tally: Tally) -> bool:
    power = tally.rejected / tally.fitted
    gap, error = abs(power - result.power), standard_error(power, tally.fitted)
    return gap + 2.3 * error < _HARMFUL or gap - 2.3 * error > 2 * _HARMLESS


def _cost(model: Model, budget: _Budget) -> tuple[float, bool]:
    """As `native.simulate.work`, for a model that can be checked."""
    from trialspec.backends.native import simulate as native

    if obstacle := native.obstacle(model):
        from trialspec.backends.codegen.r import simulate as in_r

        facts = {"backend": "Simulation", "what": obstacle, "fix": "Check the assumptions"}
        if not in_r.obstacle(model):
            facts |= {
                "backend": "A short simulation",
                "fix": "Run `trialspec simulate`, which can in R",
            }
        raise SpecError(Problem.UNSUPPORTED.at(model.places.variance, **facts))
    each, null_costs = native.work(model)
    if budget.most < _FEWEST * each:
        facts = {"what": "check so large a trial", "fix": "Try `--method simulation`"}
        raise SpecError(
            Problem.UNSUPPORTED.at(model.places.layout, backend="A short simulation", **facts)
        )
    return each, null_costs


class _Trials:
    """Those so far. `both` were also drawn under the null hypothesis."""

    def __init__(self, model: Model) -> None:
        from trialspec.backends.native import simulate as native

        self._simulate = partial(native.simulate, model, SEED)
        self._chunk = min(_ROUND, native.chunk_size(model, _MOST, 1))
        self.every = self.both = Tally()

    @property
    def done(self) -> int:
        return self.every.fitted + self.every.failed

    def add(self, most: int, *, with_null: bool) -> None:
        more = range(self.done, self.done + min(most, self._chunk))
        tally = self._simulate(more, with_null=with_null)
        self.every = self.every.plus(tally)
        self.both = self.both.plus(tally) if with_null else self.both
        advance(len(more))


def _simulated(result: PowerResult, budget: _Budget) -> Check:
    each, null_costs = _cost(result.model, budget)
    # Where the null hypothesis needs fits of its own, a fifth of the work is theirs.
    usual, most = (min(_MOST, int(part / each / (1.25 if null_costs else 1))) for part in budget)
    planned, trials = max(usual, min(_enough(result.power), most)), _Trials(result.model)
    with_null = min(_ROUND, math.ceil(planned / 4)) if null_costs else planned
    with task(planned):
        while (done := trials.done) < planned:
            trials.add(
                (with_null if done < with_null else planned) - done, with_null=done < with_null
            )
            fitted = trials.every.fitted
            # Fits that fail take the longest, and so many are a finding already.
            if trials.every.failed > max(fitted, _FEWEST):
                break
            if fitted >= min(_ROUND, max(usual, _FEWEST)) and _is_settled(result, trials.every):
                break
        if not trials.both.fitted:
            raise SpecError(Problem.NO_FITS.at(result.model.places.layout))
        # A type I error that looks high gets more trials. Chance is no finding.
        further = min(_MOST, int(_OF_AN_ANSWER.usual / each / (1 + null_costs)))
        last = trials.done + further
        while trials.done < last and is_in_doubt(
            trials.both.rejected_under_null, trials.both.fitted, result.alpha
        ):
            trials.add(min(math.ceil(further / 4), last - trials.done), with_null=True)
        while trials.done < most and _is_undecided(result, trials):
            trials.add(min(_FEWEST, most - trials.done), with_null=not null_costs)
    return _judged(result, trials.every, trials.both)


def _is_undecided(result: PowerResult, trials: _Trials) -> bool:
    """Whether the verdict would be that a gap may matter, or may be Monte Carlo error."""
    check = _judged(result, trials.every, trials.both)
    may_be_chance = check.covers(result.power) and check.failed <= check.fitted / 10
    return check.inconclusive or (check.differs and may_be_chance)


def _judged(result: PowerResult, every: Tally, both: Tally) -> Check:
    power = every.rejected / every.fitted
    error = max(standard_error(each, every.fitted) for each in (power, result.power))
    gap = abs(power - result.power)
    differs = gap > max(_WARNED, 1.5 * error) or every.failed > every.fitted / 10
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
    if result.parts:
        parts = [checked(each, always=always) for each in result.parts]
        return replace(assembled(result.trial, parts, result.decision), solved=result.solved)
    if not result.has_power:
        return replace(
            result, unchecked_because="Simulation checks a power, and no effect is stated."
        )
    targeted, place = result.targeted, result.model.places.layout
    if not (risk := risk_of(result)) and not always:
        return result
    try:
        check = _simulated(targeted, _OF_A_REPORT if always else _OF_AN_ANSWER)
    except SpecError as error:
        why = error.diagnostics[0]
        warning = Caution.NOT_CHECKED.at(place, risk=risk, reason=why.cause, fix=why.fix)
        result = replace(result, unchecked_because=why.cause)
        return result.warned(warning) if risk else result
    if check.mostly_failed:
        return replace(result, check=check).warned(Caution.MOST_FITS_FAIL.at(place, check=check))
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
