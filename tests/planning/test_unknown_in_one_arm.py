"""Where `?` in one arm cannot be enough, the error says what `?` in both would be."""

import pytest
from samples import changed, errors_of, result_of

# By the textbook, 2 (1.96 + 0.84)^2 / 0.5^2 = 62.8 independent people in each arm.
PEOPLE = """arm usual: 20 people
arm new: ? people
outcome: continuous, sd 1
effect: 0.5
analysis: df normal
target: power 0.8
"""
# With a design effect of 1.9, that is 11.9 clusters of 10.
CLUSTERS = changed(PEOPLE, "arm usual: 4 clusters", "arm new: ? clusters", "size: 10", "icc: 0.1")
SIZE = changed(CLUSTERS, "arm usual: 12 clusters, size 2", "arm new: 12 clusters", "size: ?")


@pytest.mark.parametrize(
    ("text", "number", "value"),
    [(PEOPLE, "20 people", 63), (CLUSTERS, "4 clusters", 12), (SIZE, "size 2", 10)],
)
def test_the_advice_works_when_followed(text, number, value):
    assert errors_of(text)[0].fix.endswith(f"in both arms: it is then {value}.")
    both = text.replace(number, number.replace(number.strip("sizeplcutro "), "?"))
    assert result_of(both).solved.value == value


def test_it_is_said_where_that_is_not_enough_either():
    (error,) = errors_of(SIZE.replace("12 clusters", "3 clusters"))
    assert "in both arms, though that alone is not enough. Add clusters" in error.fix
