"""The correlations or the components, with the structure that they have over time."""

from collections.abc import Iterator

from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import OutcomeKind
from trialspec.core.messages import counted, listing
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent
from trialspec.reports.words.clauses import Clause
from trialspec.reports.words.design import block_noun, quoted
from trialspec.reports.words.outcome import link_scale, total_sd, where_slopes_vanish


def assumptions(result: PowerResult) -> list[Clause]:
    """There are none when observations are independent."""
    trial = result.trial
    if trial.variance.by_components:
        return list(_components(trial, result.model))
    if trial.variance.by_cv:
        return [*_of_cvs(trial), *_of_people(trial)]
    return [
        *(_of_subclusters if trial.layout.subclusters else _of_clusters)(trial),
        *_of_blocks(trial),
        *_of_people(trial),
    ]


def _value(trial: Trial, name: str) -> float:
    return trial.variance.numbers[name].value


def _has_baseline_correlation(trial: Trial) -> bool:
    return "baseline correlation" in trial.variance.numbers


def _subclusters_return(trial: Trial) -> bool:
    return bool(trial.layout.subclusters and not trial.layout.subclusters.new_each_period)


def _decaying(trial: Trial, rate: float) -> str:
    return f"decays by a factor of {number(rate)} per {trial.layout.nouns.period.one}"


def _over_time(trial: Trial, clause: Clause, decay: float, otherwise: str) -> Clause:
    if decay == 1:
        return clause._replace(more=f"{clause.more}, {otherwise}")
    return Clause(f"{clause.text}, which further {_decaying(trial, decay)}")


def _as_stated(trial: Trial, kind: str, autocorrelation: Clause) -> Clause:
    if stated := trial.variance.numbers.get(key := f"{kind} icc"):
        return Clause(f"a {kind} ICC of {number(stated.value)}", f" ({autocorrelation.text})", key)
    return autocorrelation


def _of_clusters(trial: Trial) -> Iterator[Clause]:
    layout = trial.layout
    if not layout.clustered:
        return
    iccs = trial.variance.iccs
    icc = number(iccs[0])
    if len(set(iccs)) > 1:
        pairs = zip(iccs, layout.sequences, strict=True)
        icc = listing(f"{number(value)} in {quoted(s.name)}" for value, s in pairs)
    name, periods = "intracluster correlation (ICC)", layout.nouns.period.many
    cac, decay = _value(trial, "cac"), _value(trial, "decay")
    within_period = Clause(f"a within-period {name} of {icc}", key="icc")
    if layout.periods == 1 or not any(iccs):
        yield Clause(f"an {name} of {icc}", key="icc")
    elif _has_baseline_correlation(trial):
        yield within_period
    elif cac == decay == 1:
        yield Clause(
            f"an {name} of {icc}, the same within and between {periods}", " (exchangeable)"
        )
    elif cac == 1:
        yield Clause(f"{within_period.text}, which {_decaying(trial, decay)}")
    else:
        yield within_period
        lasting = Clause(f"a cluster autocorrelation of {number(cac)}", key="cac")
        steady = f"the same for any two {periods} (nested exchangeable)"
        yield _over_time(trial, _as_stated(trial, "between-period", lasting), decay, steady)


def _of_subclusters(trial: Trial) -> Iterator[Clause]:
    layout, nouns = trial.layout, trial.layout.nouns
    within, between = (
        number(_value(trial, f"{each}-subcluster icc")) for each in ("within", "between")
    )
    yield Clause(
        f"{'within-period ' if layout.periods > 1 else ''}intracluster correlations (ICCs) of {within} within a "
        f"{nouns.subcluster.one} and {between} between the {nouns.subcluster.many} of one {nouns.cluster.one}"
    )
    yield from _autocorrelations(trial)


def _autocorrelations(trial: Trial) -> Iterator[Clause]:
    layout, numbers = trial.layout, trial.variance.numbers
    prefixes = (
        {"cluster": ""} if layout.periods > 1 and not _has_baseline_correlation(trial) else {}
    )
    if prefixes and _subclusters_return(trial):
        prefixes["subcluster"] = "subcluster "
    for level, prefix in prefixes.items():
        cac, decay = (numbers.get(prefix + name, numbers[name]).value for name in ("cac", "decay"))
        clause = Clause(f"a {level} autocorrelation of {number(cac)}", key=f"{prefix}cac")
        key = f"{'within' if prefix else 'between'}-subcluster between-period icc"
        if stated := numbers.get(key):
            whom = "within a subcluster" if prefix else "between the subclusters of one cluster"
            text = f"a between-period ICC of {number(stated.value)} {layout.nouns.say(whom)}"
            clause = Clause(text, f" ({clause.text})", key)
        yield _over_time(trial, clause, decay, f"the same for any two {layout.nouns.period.many}")


def _of_cvs(trial: Trial) -> Iterator[Clause]:
    nouns, numbers = trial.layout.nouns, trial.variance.numbers
    of = "hazards" if trial.outcome.kind is OutcomeKind.SURVIVAL else f"{trial.outcome.mean_name}s"
    k = number(_value(trial, "between-cluster cv"))
    text = f"a coefficient of variation (k) of {k} between the true {of} of {nouns.cluster.many}"
    yield Clause(text, key="between-cluster cv")
    for name, whom in (
        ("block cv", block_noun(trial.layout).many),
        ("subcluster cv", f"the {nouns.subcluster.many} of one {nouns.cluster.one}"),
    ):
        if name in numbers:
            yield Clause(f"one of {number(_value(trial, name))} between {whom}", key=name)
    yield from _autocorrelations(trial)


def _of_blocks(trial: Trial) -> Iterator[Clause]:
    layout, nouns = trial.layout, trial.layout.nouns
    if layout.blocks:
        whom = (
            f"{nouns.person.many} in different {nouns.cluster.many} of"
            if layout.clustered
            else f"the {nouns.person.many} of"
        )
        icc = number(_value(trial, "block icc"))
        yield Clause(
            f"a correlation of {icc} between {whom} one {block_noun(trial.layout).one}",
            key="block icc",
        )


def _of_people(trial: Trial) -> Iterator[Clause]:
    if _has_baseline_correlation(trial):
        yield from _of_baseline(trial)
    elif trial.people.followed and trial.layout.periods > 1:
        iac = Clause(f"an individual autocorrelation of {number(_value(trial, 'iac'))}", key="iac")
        stated, decay = _as_stated(trial, "within-person", iac), _value(trial, "person decay")
        yield _over_time(trial, stated, decay, "constant over time")


def _of_baseline(trial: Trial) -> Iterator[Clause]:
    """It stands for all the autocorrelations, which are then not given one by one."""
    layout, r = trial.layout, number(_value(trial, "baseline correlation"))
    text = f"a correlation of {r} between baseline and follow-up"
    if layout.periods > 2:
        text += f", and between any other two {layout.nouns.period.many}"
    more = ""
    if layout.clustered:
        levels = ["cluster", *(["subcluster"] if _subclusters_return(trial) else []), "individual"]
        more = f" (taken as the {listing(levels)} autocorrelations)"
    yield Clause(text, more, "baseline correlation")


def _source(trial: Trial, component: Component) -> str:
    nouns, variable = trial.layout.nouns, component.variable
    if not variable:
        return nouns.say(component.word)
    return f"{variable.coefficient}, between {getattr(nouns, component.level.word).many}"


def _components(trial: Trial, model: Model) -> Iterator[Clause]:
    numbers = trial.variance.numbers
    stated = [each for each in Component if each.word in numbers and numbers[each.word].stated]
    if not stated:
        return
    rates = {e.component.word: e.rate.value[0] for e in model.covariance.effects if e.rate}
    several = trial.layout.periods > 1
    text = "a variance component" if len(stated) == 1 else "variance components"
    text += " of " + listing(
        f"{number(_value(trial, c.word))} ({_source(trial, c)})" for c in stated
    )
    if trial.outcome.is_continuous and trial.layout.clustered and (sd := total_sd(trial)):
        icc = 1 - (_value(trial, "person") + _value(trial, "residual")) / sd**2
        text += f", for {'a within-period' if several else 'an'} intracluster correlation (ICC)"
        text += f" within {trial.layout.nouns.subcluster.many}" if trial.layout.subclusters else ""
        text += f" of {number(icc, 3)}"
        text += where_slopes_vanish(c for c in stated if c is not Component.BLOCK_TREATMENT)
    if not trial.outcome.is_continuous:
        text += f" on the {link_scale(trial).replace('identity', 'natural')} scale"
    more = ", with no decay over time" if several and not rates else ""
    yield Clause(text, more, "" if stated[1:] else stated[0].word)
    for slope in (each for term in model.covariance.terms for each in term.columns[1:]):
        if slope.variable and (correlation := numbers.get(f"{slope.name} correlation")):
            unit = getattr(trial.layout.nouns, slope.level.word).one
            between = f"each {unit}'s level and its {slope.variable.for_short}"
            yield Clause(f"a correlation of {number(correlation.value)} between {between}")
    for role, rate in rates.items():
        yield Clause(f"a {role} covariance that {_decaying(trial, rate)}")


def scale(trial: Trial) -> str:
    """What the correlations of a binary or count outcome refer to. Components say so themselves."""
    if trial.outcome.is_continuous:
        return ""
    if trial.variance.by_cv and trial.outcome.kind is OutcomeKind.SURVIVAL:
        return "the standard deviation of the log hazards is taken to be k"
    if trial.variance.by_cv:
        return trial.layout.nouns.say(
            "each person's own variance is added to the variation between clusters"
        )
    if not trial.variance.by_components:
        of = "whether there is an event" if trial.outcome.kind is OutcomeKind.SURVIVAL else ""
        return (
            f"correlations are those of {of}"
            if of
            else "correlations are on the natural scale of the outcome"
        )
    return ""


def covariates(trial: Trial) -> str:
    """What they explain, or nothing if there are none."""
    followed = trial.people.followed and trial.layout.periods > 1
    lasting = "lasting " if trial.layout.periods > 1 else ""
    variances = {
        "person r2": "the lasting person variance" if followed else "the residual variance",
        "subcluster r2": "the subcluster variance",
        "cluster r2": f"the {lasting}cluster variance",
    }
    for level, decay in (("person", "person decay"), ("cluster", "decay")):
        if lasting and (rate := trial.variance.numbers.get(decay)) and rate.value < 1:
            variances[f"{level} r2"] = f"the {level} variance that decays over time"
    shares = [
        f"{percent(r2.value)} of {trial.layout.nouns.say(variances[name])}"
        + "".join(f" (a correlation of {number(r.value)})" for r in r2.inputs)
        for name, r2 in trial.covariates.r2.items()
    ]
    text = f"covariates, which explain {listing(shares)}" if shares else ""
    if count := trial.covariates.count:
        cost = f"{counted(count, 'degree')} of freedom among {trial.layout.nouns.cluster.many}"
        return f"{text}, at a cost of {cost}" if text else counted(count, "cluster covariate")
    return text
