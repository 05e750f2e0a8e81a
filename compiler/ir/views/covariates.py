"""Values for cluster covariates, where a dataset needs them."""

import math

import numpy as np

from trialspec.compiler.arrays import Array, Indices
from trialspec.compiler.ir.model import Model


def covariate_values(model: Model, sequence: Indices, block: Indices) -> Array:
    """For clusters of these sequences and blocks: columns that are orthogonal to the design."""

    def within_blocks(columns: Array) -> Array:
        sums = np.zeros((block.max() + 1, columns.shape[1]))
        np.add.at(sums, block, columns)
        centred: Array = columns - sums[block] / np.bincount(block)[block, None]
        return centred

    count, order = model.fitting.cluster_covariates, np.argsort(np.argsort(sequence, kind="stable"))
    # Any columns will do. These are the same on every run, and in no step with the layout.
    arbitrary = within_blocks(np.sin(np.outer(1.0 + order, 1.0 + np.arange(count)) ** 2))
    by_sequence = 1.0 * (sequence[:, None] == np.unique(sequence))
    if len(sequence) - by_sequence.shape[1] - block.max() < count:
        by_sequence = (model.fixed.own * model.observed[..., None]).sum(axis=1)[sequence]
    design = within_blocks(by_sequence)
    values: Array = np.linalg.qr(arbitrary - design @ np.linalg.lstsq(design, arbitrary)[0])[0]
    return values * math.sqrt(len(sequence))
