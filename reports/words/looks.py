"""Interim looks: when they come, their bounds, and the size to expect."""

from trialspec.core.choices import Boundary
from trialspec.core.messages import counted, listing
from trialspec.dsl.trial import Trial
from trialspec.planning.result import Look, PowerResult, Size
from trialspec.reports.numbers import number, probability, rounded

BOUNDS = {
    Boundary.OBRIEN_FLEMING: "the classical O'Brien-Fleming bound",
    Boundary.POCOCK: "the classical Pocock bound",
    Boundary.HAYBITTLE_PETO: "the Haybittle-Peto bound (z = 3, and a last bound that keeps alpha exact)",
    Boundary.OBRIEN_FLEMING_SPENDING: "Lan and DeMets's O'Brien-Fleming spending function",
    Boundary.POCOCK_SPENDING: "Lan and DeMets's Pocock spending function",
}


def share(look: Look) -> str:
    """Nearly all of the information is not printed as all."""
    return f"{rounded(100 * look.information, 2 if look.information < 0.99 else 3)}%"


def level(look: Look) -> str:
    return rounded(look.nominal_alpha)


def when(result: PowerResult) -> str:
    assert result.trial.interim
    periods, noun = result.trial.interim.periods, result.trial.layout.nouns.period
    at = f"at {listing(map(share, result.looks[:-1]))} of the information"
    if not periods:
        return at
    after = f"after {noun.many if periods[1:] else noun.one} {listing(map(str, periods))}"
    if length := result.trial.layout.length:
        times = listing(number(length.amount * each) for each in periods)
        after += f" ({times} {length.unit.many} from the start)"
    return f"{after}, {at}"


def futility(trial: Trial) -> str:
    """It can follow "It also stops". Nothing without such a bound."""
    if not (trial.interim and (bound := trial.interim.futility)):
        return ""
    towards = (
        "from the margin" if trial.analysis.margin else "in the direction of the assumed effect"
    )
    return f"for futility if z, measured {towards}, is below {number(bound.value)}"


def plan(result: PowerResult) -> str:
    if not (interim := result.trial.interim):
        return ""
    text = f"{counted(len(result.looks) - 1, 'interim look')}, {when(result)}, with {BOUNDS[interim.boundary]}"
    if stop := futility(result.trial):
        text += f"; the trial also stops {stop}, which the bounds ignore and the power assumes"
    return text


def beside_the_fixed_design(result: PowerResult) -> str:
    if result.power_without_looks is None:
        return ""
    fixed = probability(result.power_without_looks, result.trial.target.value)
    return f", at any look; without interim looks it would be {fixed}"


def count(value: float) -> str:
    """A count that need not be whole."""
    return number(round(value, 1 if value < 100 else 0))


def _size(result: PowerResult, size: Size) -> str:
    layout, nouns, parts = result.trial.layout, result.trial.layout.nouns, []
    if result.trial.interim and result.trial.interim.periods:
        parts.append(f"{count(size.periods)} {nouns.period.many}")
    if layout.clustered and any(each.size.clusters < result.clusters for each in result.looks):
        parts.append(f"{count(size.clusters)} {nouns.cluster.many}")
    if any(each.size.people < result.people for each in result.looks):
        parts.append(f"{number(round(size.people))} {nouns.person.many}")
    return listing(parts)


def expected(result: PowerResult) -> str:
    """The size at which the trial ends, on average."""
    assert result.expected_size
    assert result.expected_size_under_null
    size, null = result.expected_size, result.expected_size_under_null
    text = f"{_size(result, size)} with the assumed effect"
    if result.trial.interim and result.trial.interim.futility:
        text += f", and {_size(result, null)} {'at the margin' if result.margin else 'with none'}"
    if size.people_if_all_recruit:
        text += result.trial.layout.nouns.say(", if the looks come as whole clusters finish")
    return text
