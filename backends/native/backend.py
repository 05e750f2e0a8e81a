"""Power in NumPy."""

from collections.abc import Sequence

import numpy as np
import scipy

from trialspec.backends.native.decisions.joint import joint_power
from trialspec.backends.native.decisions.looks import monitored
from trialspec.backends.native.formula.evaluate import Answers, evaluate
from trialspec.backends.result import Computation, Decision, LookResult, TestResult, degrees_or_none
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Study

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
        half_width=float(answers.half_width(hypothesis)[0]) if single else None,
    )


def decide(study: Study, powers: Sequence[float] = ()) -> Decision:
    """`powers` replace those of the primary outcomes by themselves, as simulated ones do."""
    answers = [evaluate(each.model, [each.test])[0] for each in study.primaries]
    for index, power in enumerate(powers):
        answers[index] = answers[index]._replace(power=np.array([power]))
    if study.looks is None:
        (power,), (correlations,) = joint_power(study, answers)
        pairs = np.triu_indices(len(answers), 1)
        return Decision(float(power), correlations=tuple(correlations[pairs].tolist()))
    found = monitored(study.primaries[0].model, study.looks, answers[0])
    exits = found.exits()
    columns = found.shares, found.bounds, *exits, found.exits(under_null=True).stopping
    rows = np.vstack(columns).T.tolist()
    return Decision(float(exits.power[0]), tuple(LookResult(*row) for row in rows))
