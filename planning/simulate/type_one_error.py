"""Whether a simulated type I error is above its level, and which test to use if it is."""

from scipy import special

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.compiler.cautions import misses_a_trend
from trialspec.compiler.ir.sandwich import sandwich_unit
from trialspec.core.choices import DfRule, OutcomeModel, Sandwich
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution
from trialspec.planning.cautions import usual_rule
from trialspec.planning.result import PowerResult
from trialspec.planning.simulate.monte_carlo_error import wilson

# In multiples of alpha. The first is tolerated, and a check goes on until it rules out the second.
_TOLERATED, _HARMFUL = 1.2, 1.6
# A check looks several times, so each look must seldom take chance for a finding.
_BY_CHANCE = 0.002


def is_inflated(rejected: int, trials: int, alpha: float) -> bool:
    is_clear = rejected > 0 and special.bdtrc(rejected - 1, trials, alpha) < _BY_CHANCE
    return bool(is_clear and wilson(rejected, trials)[0] > _TOLERATED * alpha)


def is_in_doubt(rejected: int, trials: int, alpha: float) -> bool:
    could_harm = rejected > alpha * trials and wilson(rejected, trials)[1] > _HARMFUL * alpha
    return could_harm and not is_inflated(rejected, trials, alpha)


def _has_fewer_df(result: PowerResult, rule: DfRule) -> bool:
    try:
        ddf = evaluate(result.model, result.model.hypotheses[:1], rule)[0].ddf[0]
    except SpecError:
        return False
    return result.ddf is None or bool(ddf < 0.9 * result.ddf)


def _another_test(result: PowerResult) -> str:
    model, fitting = result.model, result.model.fitting
    if misses_a_trend(model):
        return "allow for the trend with `time categorical`"
    if (usual := usual_rule(result.trial, model)) and _has_fewer_df(result, usual):
        return f"try `df {usual}` in `analysis`"
    can_correct = sandwich_unit(model) and model.response.model is not OutcomeModel.CONDITIONAL
    if can_correct and fitting.sandwich is not Sandwich.MANCL_DEROUEN:
        stronger = (
            Sandwich.KAUERMANN_CARROLL
            if fitting.sandwich is Sandwich.NONE
            else Sandwich.MANCL_DEROUEN
        )
        return f"try `sandwich {stronger}` in `analysis`"
    if model.is_linear_mixed and fitting.df_rule is not DfRule.KENWARD_ROGER:
        return "try `df kenward-roger` in `analysis`"
    if fitting.blocks_fixed and not model.is_linear_mixed:
        return "try `blocks random` in `analysis`"
    return f"try fewer degrees of freedom (`df N` in `analysis`), or add {result.trial.layout.noun.many}"


def inflation(result: PowerResult, rate: float, trials: int) -> list[Diagnostic]:
    """The warning, if the main test of `result` has been seen to reject too often."""
    rejected = round(rate * trials)
    if not is_inflated(rejected, trials, result.alpha):
        return []
    low, high = wilson(rejected, trials)
    figures = {"rate": rate, "low": low, "high": high, "trials": trials, "alpha": result.alpha}
    span = result.trial.analysis.span
    return [Caution.INFLATED_ERROR.at(span, advice=_another_test(result), **figures)]
