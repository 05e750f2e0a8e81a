"""The model's matrices, person by person and with labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from trialspec.compiler.arrays import Array, as_correlation
from trialspec.compiler.ir.hypotheses import Hypothesis, Purpose
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.views import expand
from trialspec.reports.content import Heading, Paragraph, Part, Table
from trialspec.reports.diagram import shortened
from trialspec.reports.numbers import rounded
from trialspec.reports.spreadsheet import Columns

_MOST_PRINTED = 36
Labelled = tuple[list[str], list[str], Array]


@dataclass(frozen=True, repr=False)
class Matrices:
    """Of the whole trial or of one cluster. Each is expanded when it is first asked for."""

    model: Model
    number: int | None = None

    def __repr__(self) -> str:
        return f"<Matrices of {self._scope} of {self.model!r}>"

    def cluster(self, number: int) -> "Matrices":
        """Those of one cluster, counted from 1. Without clusters, those of one person."""
        return type(self)(self.model, number)

    @cached_property
    def _rows(self) -> expand.Rows:
        if self.number is None:
            return expand.all_rows(self.model)
        return expand.cluster_rows(self.model, self.number)

    @cached_property
    def X(self) -> Array:
        return expand.design_matrix(self.model, self._rows)

    @cached_property
    def V(self) -> Array:
        return expand.covariance_matrix(self.model, self._rows)

    @property
    def VCORR(self) -> Array:
        return as_correlation(self.V)

    @property
    def L(self) -> Array:
        return self._padded(self.model.main_test.L)

    @property
    def beta(self) -> Array:
        return self._padded(self.model.coefficients).ravel()

    @property
    def columns(self) -> list[str]:
        return [column.name for column in self.model.fixed.columns] + expand.further_columns(
            self.model
        )

    @property
    def rows(self) -> list[str]:
        rows, levels = self._rows, self.model.groups.levels
        shown = [level for level in levels if self.number is None or level > Level.CLUSTER]
        columns = {level.word: rows.units[level] for level in shown} | {
            "period": self.model.schedule.calendar[rows.sequence, rows.period]
        }
        return [
            ", ".join(f"{word} {number + 1}" for word, number in zip(columns, numbers, strict=True))
            for numbers in zip(*columns.values(), strict=True)
        ]

    @property
    def _scope(self) -> str:
        unit = "cluster" if self.model.groups.clustered else "person"
        return "the whole trial" if self.number is None else f"{unit} {self.number}"

    def _padded(self, rows: Array) -> Array:
        return np.pad(rows, ((0, 0), (0, len(self.columns) - rows.shape[1])))

    @property
    def _hypotheses(self) -> list[Hypothesis]:
        tests = self.model.tests(Purpose.MAIN, Purpose.CONTRAST)
        return [replace(test, L=self._padded(test.L)) for test in tests]

    def _by_sequence(self) -> Labelled:
        sequence, period = np.nonzero(self.model.observed)
        names = self.model.schedule.sequences
        labels = [
            f"{names[s]}, period {self.model.schedule.calendar[s, t] + 1}"
            for s, t in zip(sequence, period, strict=True)
        ]
        rows = expand.Rows(sequence, period, dict.fromkeys(Level, 0 * period))
        return labels, self.columns, expand.design_matrix(self.model, rows)

    def labelled(self) -> dict[str, Labelled]:
        """Each matrix with the names of its rows and columns. L has the contrasts' rows too."""
        V, rows, hypotheses = self.V, self.rows, self._hypotheses
        tests = [hypothesis.name for hypothesis in hypotheses for _ in hypothesis.L]
        return {
            "X": (rows, self.columns, self.X),
            "V": (rows, rows, V),
            "VCORR": (rows, rows, self.VCORR),
            "X_by_sequence": self._by_sequence(),
            "L": (tests, self.columns, np.vstack([hypothesis.L for hypothesis in hypotheses])),
            "beta": (self.columns, ["beta"], self.beta[:, None]),
        }

    def to_dict(self) -> dict[str, Any]:
        cells, _, by_sequence = self._by_sequence()
        return {
            "cluster": self.number,
            **{name: getattr(self, name).tolist() for name in ("V", "VCORR", "X", "L", "beta")},
            "columns": self.columns,
            "rows": self.rows,
            "X_by_sequence": {"rows": cells, "X": by_sequence.tolist()},
            "contrasts": [{"name": h.name, "L": h.L.tolist()} for h in self._hypotheses[1:]],
        }

    def sheets(self) -> dict[str, Columns]:
        return {
            name: {"row": rows, **dict(zip(columns, values.T, strict=True))}
            for name, (rows, columns, values) in self.labelled().items()
        }

    def tables(self) -> list[Part]:
        titles = {
            "X": f"X, the design matrix of {self._scope}",
            "V": f"V, the covariance matrix of {self._scope}",
            "VCORR": f"VCORR, the correlation matrix of {self._scope}",
            "X_by_sequence": "X for one person of each sequence",
            "L": "L, the hypothesis",
            "beta": "beta, the fit of the exemplary dataset",
        }
        parts: list[Part] = []
        matrices = self.labelled()
        for name, matrix in matrices.items():
            parts += [Heading(titles[name]), _table(*matrix)]
        if any(max(values.shape) > _MOST_PRINTED for *_, values in matrices.values()):
            parts.append(Paragraph("Some rows are left out. CSV and JSON have them all."))
        return parts


def _table(rows: list[str], columns: list[str], values: Array) -> Table:
    if columns is rows:
        columns = [str(n) for n in range(1, len(rows) + 1)]
        rows = [f"{n}: {row}" for n, row in zip(columns, rows, strict=True)]
    # Fitting leaves rounding error where a coefficient is 0.
    values = np.where(np.abs(values) < 1e-13 * np.abs(values).max(), 0.0, values)
    across = shortened(len(columns), _MOST_PRINTED)
    body = [
        ["...", *("" for _ in across)]
        if i is None
        else [rows[i], *("..." if j is None else rounded(values[i, j], 4) for j in across)]
        for i in shortened(len(rows), _MOST_PRINTED)
    ]
    return Table(["", *("..." if j is None else columns[j] for j in across)], body)
