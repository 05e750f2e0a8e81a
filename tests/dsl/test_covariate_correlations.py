"""A covariate's correlation is the root of its r2."""

import pytest
import sas
from samples import changed, errors_of, result_of, swept_and_alone

import trialspec

SCHOOLS = """arm usual: 20 schools
arm new: 20 schools
size: 25 pupils
outcome: continuous, sd 1
effect: 0.2
correlation: icc 0.2
covariates: school correlation 0.6, pupil correlation -0.5
"""


def test_its_square_is_explained():
    result = result_of(SCHOOLS)
    assert result.standard_error**2 == pytest.approx(2 / 20 * (0.2 * 0.64 + 0.8 * 0.75 / 25))
    assert result.ddf == pytest.approx(40 - 3)
    assert sas.run(trialspec.emit(result.trial, "sas"))[1][0] == pytest.approx(result.power)
    text = trialspec.paragraph(result.trial, check=False)
    assert "36% of the school variance (a correlation of 0.6)" in text


@pytest.mark.r
def test_r_starts_from_it(write):
    assert trialspec.validate(write(SCHOOLS), ["numpy", "lme4"]).agree
    assert "cluster_correlation <- 0.6" in trialspec.emit(trialspec.parse(SCHOOLS))


def test_it_varies():
    swept, alone = swept_and_alone(SCHOOLS, "cluster correlation", "correlation 0.6", [0, 0.8])
    assert swept == pytest.approx(alone)


def test_it_cannot_stand_alone():
    assert errors_of(changed(SCHOOLS, "covariates:", "cluster correlation: 0.05"))


def test_it_is_refused_beside_its_r2():
    assert [error.code for error in errors_of(changed(SCHOOLS, "cluster r2: 0.3"))] == ["conflict"]
