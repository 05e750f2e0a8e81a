"""The denominator degrees of freedom, as formulas in what SAS counts in the exemplary dataset.

Ranks come from PROC GLM, whose error has N - rank degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np

from trialspec.backends.codegen.expressions import ZERO, Expression, Setting, call
from trialspec.backends.codegen.sas.steps import Program
from trialspec.compiler.ir.counting import observed_gram
from trialspec.compiler.ir.fixed import independent_columns
from trialspec.compiler.ir.levels import Level
from trialspec.core.caching import cached_property
from trialspec.core.choices import DfRule

OBSERVATIONS, UNITS, _BLOCKS = map(Setting, ("observations", "units", "blocks"))
_UNIT_PERIODS, _SEQUENCES, _CELLS = map(Setting, ("unit_periods", "sequences", "cells"))
# What is left of N by X, by X and Z, and by X and the units.
_LEFT_BY_X, _LEFT_BY_XZ, _LEFT_WITHIN = map(Setting, ("left_by_x", "left_by_xz", "left_within"))


@dataclass(frozen=True)
class Degrees:
    program: Program

    @cached_property
    def formulas(self) -> list[Expression]:
        """One for each test; or none, if SAS cannot derive them or they are infinite."""
        places = range(1, len(self.program.model.hypotheses) + 1)
        return list(filter(None, map(self._formula, places)))

    def _formula(self, place: int) -> Expression | None:
        model = self.program.model
        covariates = Setting("cluster_covariates") if model.fitting.cluster_covariates else ZERO
        match model.fitting.df_rule:
            case DfRule.STATED:
                return Setting("df")
            case DfRule.BLOCKS:
                return _BLOCKS - 1
            case DfRule.CLUSTERS:
                blocks = _BLOCKS - 1 if model.fitting.blocks_fixed else ZERO
                return UNITS - len(model.schedule.conditions) - blocks - covariates
            case DfRule.CLUSTER_PERIODS:
                return _UNIT_PERIODS - (OBSERVATIONS - _LEFT_BY_X) - covariates
            case DfRule.CONTAINMENT if covariates == ZERO or self._z_spans_clusters:
                return _LEFT_BY_XZ
            case DfRule.BETWEEN_WITHIN if "period" in self._unit:
                return _LEFT_BY_X
            case DfRule.BETWEEN_WITHIN if self._columns_vary_apart:
                by_periods = _UNIT_PERIODS - UNITS - (_CELLS - _SEQUENCES)
                within = (
                    by_periods if self.program.stated.difference_in_differences else _LEFT_WITHIN
                )
                varies_within = call(">", Setting(f"unit_doses_{place}"), UNITS)
                return call("ifn", varies_within, within, _LEFT_BY_X - _LEFT_WITHIN - covariates)
            case rule if rule is DfRule.RESIDUAL or (rule.uses_reml and self._is_least_squares):
                return _LEFT_BY_X - covariates
        return None

    @property
    def _is_least_squares(self) -> bool:
        """With one variance, Satterthwaite and Kenward-Roger give the residual's own test."""
        return not self.program.present and self.program.has_uniform_residual

    @property
    def _z_spans_clusters(self) -> bool:
        """Cluster covariates, which the dataset lacks, then add nothing to the rank of [X Z]."""
        terms = self.program.present
        return any(e.term.level >= Level.CLUSTER and not e.columns[0].support for e in terms)

    @property
    def _columns_vary_apart(self) -> bool:
        """Whether the columns of X that vary within units are as many as their rank there."""
        model = self.program.model
        within = observed_gram(model.fixed, model.groups, centred=True)
        lengths = observed_gram(model.fixed, model.groups).diagonal()
        varies = within.diagonal() > 1e-10 * lengths
        return np.array_equal(varies, independent_columns(within, lengths))

    @property
    def _unit(self) -> list[str]:
        """The variables that tell apart what is randomized. Without clusters, `cluster` is a group."""
        groups = self.program.model.groups
        if groups.clustered:
            return ["cluster"]
        return ["cluster", "person"] if groups.followed else ["cluster", "person", "period"]

    def distinct(self, used: set[str]) -> dict[str, list[str]]:
        """The macro variables in `used` that count distinct values, and of which variables."""
        program, unit = self.program, self._unit
        counts = {
            "observations": [],
            "blocks": ["block"],
            "units": unit,
            "unit_periods": list(dict.fromkeys([*unit, "period"])),
            "sequences": ["row"],
            "cells": ["row", "period"],
        }
        for place, test in enumerate(program.tests, 1):
            tested = dict.fromkeys(name for row in test.rows for name in row)
            counts[f"unit_doses_{place}"] = [*unit, *tested]
        return {name: each for name, each in counts.items() if name in used}

    def errors(self, used: set[str]) -> dict[str, tuple[str, str]]:
        """Those that are a model's error degrees of freedom, with its classes and its terms."""
        program, unit = self.program, self._unit
        random = [
            "*".join([*column.support, *(["period"] if each.rate else []), program.subject(each)])
            for each in program.present
            for column in each.columns
        ]
        further = {"left_by_x": [], "left_by_xz": random, "left_within": ["*".join(unit)]}
        classes = " ".join(dict.fromkeys([*program.classes.split(), *unit]))
        return {
            name: (classes, " ".join([program.fixed_terms, *terms]))
            for name, terms in further.items()
            if name in used
        }
