"""The rule for several primary outcomes, and their correlation."""

from trialspec.core import limits
from trialspec.core.choices import Rule
from trialspec.core.messages import Caution
from trialspec.dsl.checks.decisions.sections import JOINT
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Joint


def read_joint(reader: Reader) -> Joint | None:
    if reader.section is None:
        return None
    stated, primaries = reader.item(JOINT, "rule"), reader.section.primaries
    correlation = reader.optional(JOINT, "between outcomes", 0)
    if stated is None:
        if match := reader.item(JOINT, "between outcomes"):
            reason = "without `co-primary` or `any primary`, each outcome is judged by itself"
            reader.report(Caution.NO_EFFECT, match.span, reason=reason)
        else:
            reader.variables.pop("between outcomes")
        return Joint(Rule.EACH, correlation, reader.source.start)
    if primaries < 2:
        reader.refuse(stated.span, "only one outcome is primary", "Remove it, or a `secondary`")
    what = f"Primary outcomes under `{stated.name}`"
    reader.within_limit(stated.span, what, primaries, limits.JOINT_OUTCOMES)
    return Joint(Rule(stated.name), correlation, stated.span)


def alpha_shared_by(reader: Reader) -> int:
    is_divided = not reader.is_secondary and reader.choice(JOINT, "rule", "") == Rule.ANY
    return reader.section.primaries if reader.section and is_divided else 1
