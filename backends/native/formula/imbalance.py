"""What chance imbalance in covariates costs. The formula takes them to be exactly balanced.

For two arms of K clusters in all and q covariates, imbalance multiplies the non-centrality by 1 - B,
where B is Beta(q / 2, (K - 1 - q) / 2). Other designs have no such form, so covariates are drawn.
"""

import numpy as np

from trialspec.backends.native import recruitment
from trialspec.backends.native.formula.evaluate import power_of, references_of
from trialspec.backends.native.formula.small_sample import LEAST_DF
from trialspec.compiler.arrays import Array, symmetric_inverse
from trialspec.compiler.ir.fixed import Design, FixedEffects
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.model import Model

# The most draws leave an error of about 0.002 in the power.
_FEWEST_DRAWS, _MOST_DRAWS, _NUMBERS_DRAWN = 50, 5000, 1_000_000
# A share of the information that moves no power by over 0.01.
_NEGLIGIBLE = 0.02


def _covariance(model: Model, groups: Groups, design: Design | FixedEffects, L: Array) -> Array:
    """Of L beta."""
    covariances = filter(None, (model.fitting.working_covariance, model.covariance))
    how = {"blocks_fixed": model.fitting.blocks_fixed, "expanded": model.is_expanded}
    gls = Gls(*(decompose(groups, each, design, **how)[:1] for each in covariances))
    covariance: Array = L @ gls.covariance @ L.T
    return covariance


def can_be_unbalanced(model: Model) -> bool:
    free = model.groups.randomized[0] - model.groups.block_count[0]
    return bool(recruitment.covariate_count(model) > _NEGLIGIBLE * free)


@np.errstate(all="ignore")
def power_with_imbalance(model: Model, test: Hypothesis) -> float:
    """The mean over seeded draws, each of which widens the formula's covariance by some factor."""
    groups = recruitment.people_apart(model, recruitment.one_by_one(model.recruited))
    L = recruitment.with_covariate_columns(model, test.L)
    affordable = _NUMBERS_DRAWN // (len(groups) * model.rows_of_a_cluster * L.shape[1])
    draws = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
    design = recruitment.design_of(model, groups, draws, np.random.default_rng(1))
    balanced = _covariance(model, groups, model.fixed, test.L)
    widening = symmetric_inverse(balanced) @ _covariance(model, groups, design, L)
    (planned,) = references_of(model, [test], model.fitting.df_rule)
    # The formula charges a degree of freedom for a cluster's covariate, but not for a person's.
    ddf = np.maximum(planned.ddf - (not groups.clustered), LEAST_DF)
    return float(power_of(model, test, planned.covariance @ widening, ddf).mean())
