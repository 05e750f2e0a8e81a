"""Power in NumPy."""

import numpy as np
import scipy

from trialspec.backends.native.formula.evaluate import Answers, evaluate
from trialspec.backends.result import Computation, TestResult, degrees_or_none
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.model import Model

SOFTWARE = f"NumPy {np.__version__}, SciPy {scipy.__version__}"


def compute(model: Model) -> Computation:
    answers = evaluate(model, model.hypotheses)
    tests = [_result(model, *pair) for pair in zip(model.hypotheses, answers, strict=True)]
    return Computation(tests, SOFTWARE)


def _result(model: Model, hypothesis: Hypothesis, answers: Answers) -> TestResult:
    L = hypothesis.L
    single = len(L) == 1
    return TestResult(
        name=hypothesis.name,
        power=float(answers.power[0]),
        ncp=float(answers.ncp[0]),
        ndf=len(L),
        ddf=degrees_or_none(float(answers.ddf[0])),
        effect=float(L[0] @ model.coefficients[0]) if single else None,
        standard_error=float(np.sqrt(L[0] @ model.gls.covariance[0] @ L[0])) if single else None,
    )
