"""Write the SAS program."""

from trialspec.backends.codegen import templating
from trialspec.backends.codegen.expressions import names_in
from trialspec.backends.codegen.sas import guards
from trialspec.backends.codegen.sas.degrees import Degrees
from trialspec.backends.codegen.sas.steps import Program
from trialspec.backends.codegen.sas.text import FILTERS, string
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Study
from trialspec.core.choices import DfRule


def emit(model: Model) -> str:
    program = Program(model)
    program.refuse("The SAS program", program.own_obstacle, "Use `emit --to r`")
    degrees = Degrees(program)
    is_given = not degrees.formulas and model.fitting.df_rule is not DfRule.NORMAL
    stale = list(guards.of_given_degrees(program)) if is_given else []
    used = names_in([*degrees.formulas, *stale])
    return templating.render(
        __package__,
        "power.sas.jinja",
        FILTERS,
        model,
        s=program,
        used=used,
        ddf=degrees.formulas,
        distinct=degrees.distinct(used),
        errors=degrees.errors(used),
        stale=stale,
        unfollowed=list(guards.of_the_model(program)),
    )


def emit_study(study: Study) -> str:
    """A program for each outcome. None has the looks, a joint chance or a half-width."""
    lead = (
        "/* Each program gives one outcome's power, without interim looks or a joint chance. */\n"
    )
    titled = (
        f"title2 {string(each.name)};\n" * bool(each.name) + emit(each.model)
        for each in study.members
    )
    return lead + "\n".join(titled)
