"""Trials with several outcomes, interim looks or a half-width, which many tests share."""

from samples import CASES

DECISIONS = CASES / "language" / "decisions"
CO_PRIMARY, EITHER, THREE_OUTCOMES, ONE_LOOK, FUTILITY, LOOKS_IN_A_WEDGE, WIDTH, WIDTH_OF_RISKS = (
    (DECISIONS / f"{name}.trial").read_text()
    for name in (
        *("co-primary", "either-primary", "two-primaries-and-a-secondary", "one-look"),
        *("futility", "looks-in-a-wedge", "half-width", "half-width-of-risks"),
    )
)
# Each outcome has a kind, a model and losses of its own.
MIXED_WEDGE = """\
steps: 3 x 5 wards
sampling: cohort
size: 12 patients
attrition: 20%
analysis: co-primary
correlation: between outcomes 0.4, cac 0.8, iac 0.5

outcome "pain": continuous, sd 2 points
effect: 0.8 points
correlation: icc 0.05, decay 0.9
attrition: 40%, 10% of clusters

outcome "recovery": binary, risk 30%
effect: 20 point increase
icc: 0.03

outcome "visits": count, rate 2
effect: rate ratio 1.4
components: cluster 0.05, cluster-period 0.01, person 0.2
"""


def as_outcomes(*designs, shared=""):
    """Random designs of one layout as one file. The layout is the first one's."""
    texts = [each.text().splitlines() for each in designs]
    heads = "sequence", "sampling", "size", "blocks", "batches", "subclusters"
    lines = [line for line in texts[0] if line.startswith(heads)] + [shared]
    for number, own in enumerate(texts, 1):
        kept = [line for line in own if not line.startswith(heads)]
        lines += [kept[0].replace("outcome:", f"outcome y{number}:"), *kept[1:]]
    return "\n".join(lines) + "\n"
