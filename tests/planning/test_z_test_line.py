import pytest
from samples import changed, result_of

CLUSTERS = """arm usual: 6 clusters
arm new: 6 clusters
size: 25
outcome: binary, risk 0.5
effect: to 0.75
icc: 0.05
"""
HOW_MANY = changed(
    CLUSTERS.replace("6 clusters", "? clusters"),
    *("size: 30", "outcome: binary, risk 0.3", "effect: to 0.2", "icc: 0.02", "power: 0.8"),
)


def test_power_gives_the_z_test_where_it_differs(run, write):
    lines = run("power", write(CLUSTERS), "--no-check").out.splitlines()
    (line,) = (line for line in lines if "z test" in line)
    assert "power 0.877; see `trialspec compare`" in line
    assert "a z test gives 16 clusters in each arm;" in str(result_of(HOW_MANY))
    assert result_of(HOW_MANY).solved.value == 17


@pytest.mark.parametrize(
    "text",
    [
        CLUSTERS.replace("6 clusters", "60 clusters"),
        changed(CLUSTERS, "analysis: df normal"),
        # One person fewer is no news.
        "arm a: ? people\narm b: ? people\noutcome: continuous, sd 1\neffect: 0.3\npower: 80%",
    ],
)
def test_power_is_silent_where_it_does_not(text):
    assert result_of(text).z_test is None
    assert "compare" not in str(result_of(text))
