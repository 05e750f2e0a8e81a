"""A study, for what takes one model: an outcome of it, or its programs."""

from dataclasses import replace

from trialspec.backends.protocol import EMITTERS, emitter
from trialspec.compiler.study import lower_study
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem, advise, listing
from trialspec.dsl.trial import Trial
from trialspec.planning.answer import answer
from trialspec.planning.result import PowerResult

_CHOOSE = "Choose another with `--outcome`, or in Python from the `outcomes` of a result"


def outcome_named(trial: Trial, name: str) -> Trial:
    """By itself, with the `?` that the whole trial needs, and each `vary` that moves it."""
    names = [each.outcome.name for each in trial.each_outcome]
    if name not in names:
        fix = advise(name, names) if trial.outcomes else "Leave it out: the trial has one outcome."
        raise SpecError(
            Problem.ARGUMENT.about("--outcome", cause=f"`{name}` is not an outcome", fix=fix)
        )
    own = trial.with_its_axes(answer(trial).each_outcome[names.index(name)].trial)
    # No `?` is left for a target to move.
    return replace(own, axes=tuple(a for a in own.axes if a.key not in ("power", "half-width")))


def left_out(result: PowerResult, *, looks_matter: bool = True) -> list[Diagnostic]:
    """A warning for whatever is of the deciding outcome's model alone."""
    trial = result.trial
    looks = trial.interim if looks_matter else None
    if not (trial.outcomes or looks):
        return []
    part = f'"{trial.outcome.name}" by itself' if trial.outcomes else "the fixed design"
    rest = listing(["the other outcomes"] * bool(trial.outcomes) + ["the looks"] * bool(looks))
    fix = _CHOOSE if trial.outcomes else "`power` allows for them"
    span = looks.span if looks else trial.outcome.span
    return [Caution.PART_OF_A_STUDY.at(span, part=part, rest=rest, fix=fix)]


def of_another_outcome(trial: Trial) -> list[Diagnostic]:
    """That warning, for the matrices and the like, which looks do not change."""
    return left_out(answer(trial), looks_matter=False) if trial.outcomes else []


def one_model(result: PowerResult) -> PowerResult:
    """The deciding outcome, without looks. It has a power, and says what it leaves out."""
    if not result.has_power:
        cause, example = "This is about power, which needs an effect", "a line such as `effect: N`"
        raise SpecError(Problem.MISSING.at(result.trial.outcome.span, cause=cause, example=example))
    return replace(result.deciding.without_looks, solved=result.solved).warned(*left_out(result))


def program(result: PowerResult, language: str) -> tuple[str, list[Diagnostic]]:
    """With the warnings that go with it."""
    writer, trial = emitter(language), result.trial
    if trial.is_plain:
        return writer.emit(result.model), result.diagnostics
    code, missing = writer.emit_study(lower_study(trial)), []
    if EMITTERS[language.lower()] == EMITTERS["sas"]:
        missing += ["the looks"] * bool(trial.interim) + ["the joint chance"] * trial.rule.is_joint
        missing += ["the half-width"] * any(each.half_width for each in trial.each_outcome)
    facts = {
        "part": "each outcome's own power",
        "rest": listing(missing),
        "fix": "Use `--to r` for all of it",
    }
    warnings = [Caution.PART_OF_A_STUDY.at(trial.layout.span, **facts)] * bool(missing)
    return code, [*warnings, *result.diagnostics]
