"""Simulate trials in NumPy."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from trialspec.backends.native import recruitment
from trialspec.backends.native.backend import SOFTWARE
from trialspec.backends.native.glmm_gee import simulate as by_cells
from trialspec.backends.native.glmm_gee.rows import rows_of
from trialspec.backends.native.reml.fit import fit
from trialspec.backends.native.reml.sufficient import draw, matrices_drawn
from trialspec.backends.rejections import Tally, Tested, removed_by_null, tally
from trialspec.compiler.arrays import reuse_freed_memory
from trialspec.compiler.ir.counting import highest_chance
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import as_fitted
from trialspec.core import limits
from trialspec.core.choices import OutcomeModel
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, refuse_over

# Arrays of about this many numbers stay in the processor's cache.
_CELLS_IN_A_CHUNK = 120_000
# These fits take more, and smaller, steps. Longer arrays outweigh the cost of each call.
_NUMBERS_IN_A_CHUNK_OF_TOTALS = 600_000
_ALL_BUT_CERTAIN = 0.99


def obstacle(model: Model) -> str:
    """What this simulator cannot do for a model, if anything."""
    response = model.response
    is_by_icc = response.is_survival and response.model is OutcomeModel.MARGINAL
    if is_by_icc and model.covariance.links_people and highest_chance(model) > _ALL_BUT_CERTAIN:
        return (
            "draw an `icc` of whether there is an event, when nearly everyone has one. State `k` "
            "or `components` for a frailty"
        )
    if not response.is_continuous and model.covariance.has_slope(Level.PERSON):
        return "fit a random slope of each person, unless the outcome is continuous"
    return "draw counts that vary less than Poisson's" if response.dispersion[0] < 1 else ""


def analysis(model: Model) -> str:
    return "REML" if model.is_linear_mixed else by_cells.analysis(model)


def work(model: Model) -> tuple[float, bool]:
    """Roughly the microseconds of one fit, and whether the null hypothesis needs another."""
    if not model.is_linear_mixed:
        return by_cells.work(model), True
    parameters, needs_another = len(model.covariance.parameters), model.means.departure is not None
    if not recruitment.is_drawn_one_by_one(model):
        return 40 + 0.6 * _cells(model) * parameters, needs_another
    return 40 + (3 * matrices_drawn(model) + 0.16 * _cells(model)) * parameters, needs_another


def _cells(model: Model) -> int:
    """The numbers in one trial's matrices."""
    if recruitment.is_drawn_one_by_one(model):
        return matrices_drawn(model) * model.schedule.periods**2
    if blocks := model.groups.blocks:
        return int(blocks.counts.shape[1]) * model.expanded_rows**2
    return sum(layer.covariance.size for layer in model.gls.layers if layer.design)


def software(_: Model) -> str:
    return SOFTWARE


@contextmanager
def _arithmetic(model: Model) -> Iterator[None]:
    """A failed fit is counted. What stops a whole batch becomes an error with a place."""
    try:
        with np.errstate(all="ignore"):
            yield
    except SpecError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise SpecError(Problem.NOT_SIMULATED.at(model.places.variance)) from error


def chunk_size(model: Model, _replicates: int, _workers: int) -> int:
    """It depends on the model alone, because a chunk draws from one random stream."""
    what, fix = "Numbers in a simulated trial's matrices", "Simulate a smaller trial"
    if not model.is_linear_mixed:
        cells = by_cells.numbers_held(model)
        refuse_over(limits.SIMULATED_CELLS, cells, what, model.places.layout, fix)
        # Drawing one trial refuses correlations that cannot be drawn, before any work is shared out.
        random, fitted = np.random.default_rng(0), as_fitted(model)
        with _arithmetic(model):
            by_cells.draw(fitted, rows_of(fitted, 1, random), 0 * model.coefficients[0], random)
        return int(np.clip(_NUMBERS_IN_A_CHUNK_OF_TOTALS // cells, 1, 500))
    # A fit holds the derivatives of every matrix at once.
    refuse_over(limits.SIMULATED_CELLS, _cells(model), what, model.places.layout, fix)
    cells = max(_cells(model), 0 if recruitment.is_drawn_one_by_one(model) else model.cells)
    # A large trial outgrows the cache anyway, and a few together share the cost of each call.
    fewest = np.clip(4 * _CELLS_IN_A_CHUNK // cells, 1, 10)
    return int(np.clip(_CELLS_IN_A_CHUNK // cells, fewest, 2000))


def simulate(model: Model, seed: int, replicates: range, *, with_null: bool = True) -> Tally:
    """Without `with_null`, the count of rejections under the null hypothesis means nothing."""
    reuse_freed_memory()
    random, count = np.random.default_rng([seed, replicates.start]), len(replicates)
    with _arithmetic(model):
        if model.is_linear_mixed:
            return _by_reml(model, count, random, with_null=with_null)
        return by_cells.simulate(model, count, random, with_null=with_null)


def _by_reml(model: Model, count: int, random: np.random.Generator, *, with_null: bool) -> Tally:
    # Without its effect a trial's fit is the same but for a shift, so one fit usually serves both.
    has_two = with_null and model.means.departure is not None
    fits = [
        fit(each, draw(each, recruitment.drawn_groups(each, count, random), count, random))
        for each in ([model, model.without_departure] if has_two else [model])
    ]
    L, first, last = model.main_test.L, fits[0], fits[-1]
    shift = L @ model.means.stated[0]
    stated = Tested(first.estimates + shift, *first.reference)
    null = Tested(last.estimates + shift - L @ removed_by_null(model), *last.reference)
    return tally(model, stated, null, first.converged & last.converged, first.on_boundary)
