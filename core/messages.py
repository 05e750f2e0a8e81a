"""The catalogue of every error and warning: its cause, and its fix."""

import difflib
from collections.abc import Iterable, Sequence
from enum import Enum, unique
from functools import lru_cache
from itertools import groupby

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, Severity, SpecError
from trialspec.core.nouns import Noun
from trialspec.core.source import Source, Span

LONGEST_QUOTATION = 600


class Entry(Enum):
    @property
    def code(self) -> str:
        return self.name.lower().replace("_", "-")

    def _describe(self, severity: Severity, span: Span, facts: dict[str, object]) -> Diagnostic:
        """`{text}` is what stands at the span, unless a fact says otherwise."""
        facts = {name: _clipped(fact) for name, fact in {"text": span.text, **facts}.items()}
        cause, fix = (template.format(**facts) for template in self.value)
        return Diagnostic(severity, span, cause, fix, self.code)


def _clipped(fact: object) -> object:
    too_long = isinstance(fact, str) and len(fact) > LONGEST_QUOTATION
    return f"{str(fact)[:LONGEST_QUOTATION]}..." if too_long else fact


@unique
class Problem(Entry):
    """Errors."""

    def at(self, span: Span, **facts: object) -> Diagnostic:
        return self._describe("error", span, facts)

    def about(self, subject: object, **facts: object) -> Diagnostic:
        """An error about a whole file or an argument, which has no line."""
        return self.at(Source(str(subject), "").start, **facts)

    # Files and arguments
    UNREADABLE = "Cannot read `{path}`: {reason}.", "{advice}"
    UNWRITABLE = "Cannot write this file: {reason}.", "Choose another path."
    FILE_TYPE = "Cannot tell the format from this file name.", "End the name with {endings}."
    ARGUMENT = "{cause}.", "{fix}"
    LIMIT = "{what}: {amount:,} is over the limit of {limit:,}.", "{fix}."
    EMPTY = "The specification is empty.", "Run `trialspec new` for a starter file."

    # Syntax
    STRAY = "The character {character} cannot be used here.", "{fix}"
    OPEN_QUOTE = "This quotation is not closed.", "Add the closing quote on the same line."
    OPEN_LIST = "This list is not closed.", "Add the closing `]`."
    NO_KEYWORD = "A statement starts with a keyword, not `{found}`.", "{form}"
    NO_COLON = "A colon is missing after `{keyword}`.", "Write it like this: `{example}`."
    UNEXPECTED = "Expected {expected} here, but found {found}.", "{form}"
    DECIMAL_COMMA = (
        "`{text}` looks like a number with a decimal comma.",
        "Write `{point}`, or put a space after the comma if these are two values.",
    )
    THOUSANDS_COMMA = (
        "The comma in `{text}` could be a thousands separator, a decimal comma or part of a list.",
        "Write `{plain}` for one whole number, or put a space after the comma for two.",
    )
    NOT_FINITE = "`{text}` is not a finite number.", "Write a number."
    NOT_A_FRACTION = (
        "`{text}` is not a fraction.",
        "Write two plain numbers, of which the second is above 0.",
    )
    MAGNITUDE = (
        "`{text}` is too {extreme} to compute with.",
        "Use units in which numbers lie between {smallest:g} and {largest:g}.",
    )

    # Statements and items
    UNKNOWN_STATEMENT = "`{word}` is not a statement.", "{advice}"
    UNKNOWN_ITEM = "`{keyword}` has no item `{text}`.", "{advice}"
    MISPLACED = "`{text}` belongs in the {keywords} statement.", "Move it there."
    OTHER_NAME = "`{text}` is {what}, which has another spelling here.", "Write `{right}`."
    SEVERAL_VALUES = (
        "`{text}` gives several values, where a trial has one.",
        "Give one, and the others in `vary`.",
    )
    SD_FOR_VARIANCE = (
        "`{name}` is a standard deviation in other programs, and `components` takes variances.",
        "Write its square, `{right}`, in `components`.",
    )
    UNKNOWN_NOUN = (
        "Are `{noun}` clusters or people? The trial has no `size` to say.",
        "Add {lines}.",
    )
    NO_LAYOUT = "`{text}` is not how a trial's layout is given.", "{fix}"
    NOT_SUPPORTED = "{what} is not supported.", "The closest is {closest}."
    STATED_OTHERWISE = "{what} cannot be stated in this way.", "{how}."
    ITEM_SHAPE = "`{text}` is not in a form that `{keyword}` takes.", "Write it like {examples}."
    NO_COMMA = "A comma is missing before `{text}`.", "Separate items with commas."
    TWICE = "{what} is given twice; the first is on {place}.", "Keep one of them."
    CONFLICT = "{this} cannot be used together with {other} on {place}.", "{fix}."
    MISSING = "{cause}.", "Add {example}."
    NOT_APPLICABLE = "`{text}` does not apply here: {reason}.", "{fix}."
    NAME_NEEDED = "`{keyword}` needs a name.", "Write it like this: `{example}`."
    NAME_UNWANTED = "`{keyword}` takes no name.", "Write it like this: `{example}`."
    NAME_IN_PARTS = "This name needs quotes.", 'Write `"{name}"`.'
    UNKNOWN_NAME = "`{name}` is not {what}.", "{advice}"

    # Values
    OUT_OF_RANGE = "`{name}` must be {allowed}, not {text}.", "{fix}"
    NOT_WHOLE = "`{name}` must be a whole number, not {text}.", "{fix}"
    NOT_A_NUMBER = "`{text}` is not a number.", "Write a number for each entry of `{name}`."
    LENGTH = "{what} has {given} for {needed}.", "Give {each}."
    CSV_ROW = "Row {row} of `{path}` {cause}.", "{fix}."
    CSV_CONTENT = "`{path}` {cause}.", "{fix}."

    # Layout
    ONE_CONDITION = "{cause}, so there is nothing to compare.", "{fix}."
    MIXED_UNITS = (
        "This line counts {unit}, but {place} counts {other}.",
        "Count clusters throughout. For an arm of unclustered people write "
        "`{people} clusters, size 1, icc 0`.",
    )
    UNEVEN = (
        "The {count:,.10g} {unit} of `{sequence}` do not divide equally among {parts}.",
        "Each must hold an equal share of every sequence: change the counts, or write `per {per}` "
        "after one that is for each.",
    )
    UNDER_ONE = (
        "This leaves a size of {size:.3g} for one {unit} in one period, and it must be at least 1.",
        "{fix}.",
    )
    PERIODS_DISAGREE = "The layout has {has}, and not {text}.", "{fix}."
    PART_OF_A_PERIOD = (
        "`{text}` is {count:.4g} periods of {length}, which is not a whole number.",
        "Give whole periods, or a length that divides it.",
    )
    UNEQUAL_PAIRS = (
        "Pairs need two arms of equal size, but these have {counts}.",
        "Make the arms equal, or give the number of `blocks`.",
    )
    AMBIGUOUS = "`{text}` could mean {first} or {second}.", "Write {readings}."
    OUT_OF_ORDER = (
        "{inner} is {low:.4g}, but it cannot be under {outer}, which is {high:.4g}: {reason}.",
        "Check both numbers.",
    )
    NEVER_OBSERVED = "{what} is never observed.", "Observe it in at least one period, or remove it."
    CONTAMINATION = (
        "Contamination of {contamination:.4g}% is not below the take-up of {share:.4g}%, so no more "
        "people would get the intervention under it than under control.",
        "Check both numbers.",
    )
    WRONG_SIGN = (
        "The analysis fits one effect, whose expected estimate has the opposite sign to the true "
        "effects' average. A larger trial would only reject more often in the wrong direction.",
        "Write `over all exposures` in `analysis`, or name the times that matter.",
    )
    NO_SUCH_TIME = (
        "Nobody is observed at {what}: this trial has {times}.",
        "Name one that it has, or write `{last}`.",
    )
    CHANGING_COHORT = (
        "The size of cluster {cluster} {changes} between periods, but this is {cohort}. Power would "
        "depend on who is there when, which the sizes do not say.",
        "Give each cluster one size (its smallest is conservative), or use "
        "`sampling: cross-sectional` if the people differ.",
    )
    FALLING_ATTRITION = (
        "Attrition falls from {earlier} to {later}, but nobody who has left returns.",
        "Give the whole share that is gone by each period, and not the share that leaves in it.",
    )
    UNOBSERVED_TREND = (
        "Nobody is observed in period {period}, so its trend cannot be estimated.",
        "Write `.` for that period, or observe it in some sequence.",
    )
    NOT_LINEAR = (
        "A contrast is a weighted sum of conditions, but this one {cause}.",
        "Write it like `high - low` or `(high + low) / 2 - usual`.",
    )
    NOT_ESTIMABLE = "This contrast cannot be estimated: {cause}.", "{fix}."

    # Model
    CONFOUNDED = "{effect} is confounded with {other}, so it cannot be estimated.", "{fix}."
    MEAN_RANGE = (
        "The {mean} would be {value:.4g} {where}; it must be {allowed}.",
        "Change the control {mean}, {others}.{hint}",
    )
    SINGULAR = (
        "The covariance matrix V is singular: some observations would determine others exactly.",
        "Leave some residual variance: keep `icc` and `iac` below 1, or `residual` above 0.",
    )
    TREATMENT_CORRELATION = (
        "No joint distribution has this {name} together with this decay.",
        "Keep `{name}` between -{bound:.3f} and {bound:.3f}.",
    )
    CORRELATIONS_TOGETHER = "No joint distribution has {names} together.", "Bring them nearer to 0."
    IMPOSSIBLE_VARIANCE = (
        "{cause} the risk itself vary with a variance of "
        "{variance:.3g}. Risks that average {risk:.3g} can have at most {most:.3g}.",
        "{fix}.",
    )
    ALL_BETWEEN = (
        "An `icc` of 1 leaves no variance within clusters, but the residual variance is given.",
        "Lower `icc`, or give the total variance.",
    )
    ONE_SIDED_ALPHA = "A one-sided test needs an alpha below 0.5.", "Lower `alpha`."
    MARGIN_SIDE = (
        "A margin of {margin:.6g} is {side}, but a margin is the worst effect that is still acceptable.",
        "{fix}.",
    )
    TOO_MANY_COVARIATES = (
        "The clusters are too few to estimate {count} as well as the effects.",
        "Adjust for fewer, or add clusters.",
    )
    NO_DF = (
        "No degrees of freedom are left for the test under the `{rule}` rule.",
        "Add {unit}, or choose another rule with `analysis: df ...`.",
    )
    NO_RELIABLE_ANSWER = (
        "The calculation loses all precision at these values.",
        "Use less extreme variances, risks or sizes.",
    )

    # Questions
    UNKNOWN_HERE = (
        "`?` cannot stand for `{name}`.",
        "Use it for a count, the size or the effect, and `vary` for anything else.",
    )
    TWO_UNKNOWNS = (
        "`?` stands for {this} here and for {other} on {place}.",
        "Solve for one of them, and `vary` the other.",
    )
    UNSOLVED = (
        "This needs a number for `{quantity}`, and `?` has not been solved.",
        "Solve it first with `trialspec.solve(trial)`.",
    )
    TARGET_BELOW_ALPHA = (
        "The target is not above alpha, which is the power that any trial has without an effect.",
        "Check the target and alpha.",
    )
    REJECTS_BY_POOLING = (
        "The true effects' average is 0, or at or beyond the margin. The analysis rejects in "
        "{share:.1%} of trials only because it is biased, so no {quantity} can be solved for.",
        "Check the effects, and write `over all exposures` in `analysis`.",
    )
    REJECTS_WITHOUT_EFFECT = (
        "The analysis rejects without any effect, in {share:.1%} of trials, because it takes the "
        "trend for one. So no {quantity} can be solved for.",
        "Let the analysis allow for the trend with `time categorical`.",
    )
    OUTCOME_NAME = (
        "With several outcomes, each needs a name of its own.",
        'Write it like `outcome "pain": continuous, sd N`.',
    )
    SHARED_TWICE = (
        "{what} is given twice, and all the outcomes share it; the first is on {place}.",
        "Give it once, before the first `outcome`.",
    )
    IMPOSSIBLE_BETWEEN = (
        "The correlation between outcomes cannot be {value:.4g}: {reason}.",
        "{fix}.",
    )
    LOOK = "The look {when} {cause}.", "{fix}."
    BOUNDS = "{cause}.", "{fix}."
    UNREACHABLE = "{cause}.", "{advice}."
    RANGE = "This range {cause}.", "Write it like `N to N by N`: the first, the last and the step."

    # Backends
    UNSUPPORTED = "{backend} cannot {what}.", "{fix}."
    TOO_LARGE_FOR_R = (
        "This trial is too large for {engine} ({what}: {amount:,} is over the limit of {limit:,}).",
        "Use the numpy backend, and compare the two on a smaller trial.",
    )
    UNSETTLED = (
        "{backend} and NumPy disagree on the {quantity} that reach the target.",
        "Run `trialspec validate` on this file to see by how much.",
    )
    NO_SUCH_DISTRIBUTION = (
        "No distribution has these correlations: outcomes with means {first:.3g} and {second:.3g} "
        "can have at most {bound:.3f}, and here they have {wanted:.3f}.",
        "Check the correlations and the effect.",
    )
    CANNOT_DRAW = (
        "Outcomes with means {first:.3g} and {second:.3g} cannot be drawn with a correlation of "
        "{wanted:.3f} together with the others, which are near the limits of what is possible.",
        "Check the correlations, or state `components`.",
    )
    NOT_SIMULATED = (
        "Such trials cannot be drawn and fitted: the arithmetic fails at these values.",
        "Use less extreme risks, rates or variances.",
    )
    NO_FITS = (
        "None of the simulated trials could be fitted.",
        "Use a larger trial, or smaller variances.",
    )
    R_FAILED = "R stopped with an error: {message}", "Try `--backend numpy`."

    # Documents
    NO_TRIALS = "This document holds no specification.", "Put one {how}."
    SAME_NAME = "{what} is given twice; the first is at {place}.", "Give each a name of its own."
    OPEN_BLOCK = "This specification is not closed.", "End it with `{closing}`."
    NOT_PLAIN_TEXT = (
        "This line holds {what}, so it may not read as it looks.",
        "Type it again as plain text, or delete it.",
    )
    PLACEHOLDER = "`{text}` cannot be filled in: {cause}.", "{advice}"


@unique
class Caution(Entry):
    """Warnings."""

    def at(self, span: Span, **facts: object) -> Diagnostic:
        return self._describe("warning", span, facts)

    DEFAULT_CAC = (
        "`cac` is not given, nor a `cluster-period` variance, so people in a cluster are taken to be "
        "as alike across periods as within one. That usually overstates power{figure}.",
        "Add `cac` or `decay` to `correlation`, or `cluster-period` or `decay` to `components`. "
        "`cac 1` or `cluster-period 0` confirms it.",
    )
    POOLED_VISITS = (
        "One effect is pooled over all the follow-ups, and must hold at each{figure}.",
        "If the analysis will pool them, add `constant effect` to `analysis`. If the last is "
        "primary, {last_alone}.",
    )
    OPPOSITE_EFFECTS = (
        'The effects on "{one}" and "{other}" go in {directions}, so with this correlation a better '
        "result for one tends to come with a worse one for the other.",
        "The correlation is that of the outcomes as they are measured. {advice}.",
    )
    OF_ONE_OUTCOME = (
        '`{text}` holds only for "{name}", because it follows that outcome.',
        "If it is for all the outcomes, move it above the first. If not, state theirs too.",
    )
    WIDTH_OF_A_SECONDARY = (
        '`{text}` is for the secondary outcome "{name}", so the trial need not reach it.',
        "To size the trial by it, put it under a primary outcome.",
    )
    ON_SEVERAL_SCALES = (
        "`{text}` is shared, but {names} are on different scales, and it is read on each.",
        "Move it under the outcome that it is for, and give the others their own.",
    )
    VARIED_FOR_SEVERAL = (
        "`vary {key}` puts one value in place of the different ones of {names}.",
        "If it is for one of them, name it, as in `{own}`.",
    )
    OUTCOMES_NOT_ADJUSTED = (
        "`{text}` divides alpha among the comparisons of one outcome, and not among the outcomes.",
        "To test each at its share of alpha, write that level in its place, as in `alpha N`. If one "
        "significant outcome is enough, write `any primary`.",
    )
    FEW_AT_A_LOOK = (
        "If the looks come as whole {units} finish, their t tests have few degrees of freedom{none}. "
        "The power could then be as low as {power:.3f}, and the trial would stop early less often.",
        "Look later or less often, or use a bound that spends less at first, such as `O'Brien-Fleming`.",
    )
    UNWEIGHTED_LOOKS = (
        "The bounds take each period's data to add independent information, which holds only "
        "roughly under `working independence`.",
        "Remove that from `analysis`, or place the looks with `at`, for whole clusters.",
    )
    PART_OF_A_STUDY = "This is for {part}, and leaves out {rest}.", "{fix}."
    DEFAULT_LINK = (
        "No link is given, so the components are variances of the {mean} itself.",
        "Add `link {usual}` to `outcome` if they are on that scale, or `link identity` to confirm.",
    )
    PERCENT_RATIO = (
        "`{text}` is read as the {measure} itself, {value:.10g}, and not as a fall of {text}.",
        "Write `{rest:.10g}` for such a fall, or `{value:.10g}` to confirm.",
    )
    PERCENT_DIFFERENCE = (
        "`{text}` is read as a difference of {value:.10g}, and not as a share of the {mean}.",
        "For a relative change give {form}, or write `{value:.10g}` to confirm.",
    )
    SHARE_OF_THE_MEAN = (
        "`{text}` is read as a share of the mean, a difference of only {relative:.4g}.",
        "If the outcome is itself in percent, write `{absolute:.10g} {way}`. `relative {way}` confirms it.",
    )
    POINTS_AS_UNITS = (
        "`{text}` is read as {value:.10g} in the outcome's own units, which is {times:.3g} standard deviations.",
        "If the outcome is a share of 1, write its mean and SD with `%`.",
    )
    EXTREME_MARGIN = (
        "A margin has the effect's form, so this one is the {measure} {value:.3g}, which is extreme.",
        "If it is a difference, write `effect` as a difference too.",
    )
    NO_EFFECT = "`{text}` changes nothing: {reason}.", "Remove it."
    TREND_START = (
        "The trend does not start at 0, so the first period's control {mean} is not the one in "
        "`outcome`.",
        "Start the trend at 0.",
    )
    MEANS_NOT_FITTED = (
        "The analysis model cannot reproduce the stated means (it misses by up to {gap:.3g}), so "
        "power is for the effect that it would estimate on average: {effect}.",
        "Check the means or the trend, and `time` and `difference-in-differences` in `analysis`.",
    )
    MIXED_HAZARDS = (
        "Events are so common that the diluted hazards are far from proportional. Mixing the {mean}s "
        "gives power {power:.3f}, and simulation here does the same. A Cox model or log-rank test would "
        "see a hazard ratio of about {ratio}, and have power of about {other:.3f}.",
        "Plan on the second: state that hazard ratio as the `effect`, and the diluted "
        "{mean} under control, without take-up or contamination.",
    )
    DILUTED_MARGIN = (
        "Take-up and contamination make the conditions more alike, so by intention to treat {aim} "
        "can be shown although those who get the intervention are beyond the margin.",
        "Check that the margin is meant for the effect by intention to treat.",
    )
    EFFECT_NOT_CONSTANT = (
        "The true effect changes over time, and the analysis fits one. On average it estimates "
        "{estimate}{scale}, where the true effects average {truth}{sign}.",
        "For an unbiased estimate, write `over all exposures` in `analysis`, or name the times "
        "that matter.",
    )
    BINARY_CORRELATION = (
        "Binary outcomes with risks {low:.3g} and {high:.3g} can have a correlation of at most "
        "{bound:.3f}, but this trial implies {implied:.3f}.",
        "Lower the correlations, or the effect.",
    )
    GENEROUS_DF = (
        "{rule} gives power {power:.3f}, but {whose} {ddf:.3g} degrees of freedom give {other:.3f}. "
        "With few {units} the higher figure comes with an inflated type I error.",
        "Write `df {usual}` in its place.",
    )
    UNBALANCED_COVARIATES = (
        "The power of {power:.3f} is for covariates that are exactly balanced. With so few {units}, "
        "chance imbalance brings it to about {other:.2f}.",
        "Plan on the lower figure or with `--method simulation`, or adjust for fewer covariates.",
    )
    DECAYING_COVARIATES = (
        "The power of {power:.3f} takes the covariates to explain variance that decays, as they do "
        "if they are measured anew in each period. Measured once, they explain only what lasts "
        "through the trial, and the power is about {other:.2f}.",
        "Plan on the lower figure, or remove `covariates` and state the variance and the "
        "correlations that are left after adjustment.",
    )
    FEW_BLOCKS = (
        "The sandwich variance is summed over only {blocks}, which gives power {power:.3f}. With a "
        "fixed effect for each and a sum over the {units}, as is usual, it is {other:.3f}.",
        "Add `blocks fixed` to `analysis`.",
    )
    WEIGHTED_COX = (
        "The power of {power:.3f} needs an analysis that is weighted by the correlations. The usual Cox "
        "model with a robust variance is not: it has {other:.3f} ({normal:.3f} by a z test).",
        "For that analysis, add `{items}` to `analysis`.",
    )
    MARGIN_CONVERTED = (
        "The margin is {stated}, but what is tested is {tested}. The two agree only where the {mean} "
        "under control is {control:.4g}{figure}.",
        "{fix}.",
    )
    VARIANCE_NOT_ESTIMABLE = (
        "The variances cannot be estimated from so few clusters; this power assumes them known.",
        "Add clusters.",
    )
    WIDE_VARIANCE = (
        "The effect is a difference, so the components are variances of the {mean} itself: an SD "
        "of {sd:.3g} around a {mean} of {value:.3g}, which is very wide.",
        "Add `link {usual}` to `outcome` if they are on that scale, or `link identity` to confirm.",
    )
    LARGE_VARIANCE = (
        "The random effects have a variance of {variance:.3g} on the {link} scale. The calculation "
        "linearises the model where they are 0, and at this variance its power can be far off.",
        "Check it with `trialspec simulate`.",
    )
    ONE_VARIANCE_FOR_ALL = (
        "`variance {convention}` gives every period one variance, although the {mean}s change over "
        "time. It gives power {power:.3f}; with each cell's own variance the power is {other:.3f}.",
        "Remove `variance {convention}` from `analysis`, unless it is to match another program.",
    )
    TERM_DROPPED = (
        "This model has `{name} {value:g}`, which drops a term from the analysis. Power is {power:.3f} "
        "without that term, and {estimated:.3f} if it is estimated ({nearby:.3f} at `{name} {near:.3g}`).",
        "Rely on the higher figure only if the analysis will really leave the term out.",
    )
    BEYOND_MARGIN = (
        "The true effect is at or beyond the margin, so {aim} is false. The figure is the chance of "
        "claiming it wrongly, and no power.",
        "Check the effect, the margin and its direction.",
    )
    CV_WITHIN_BLOCKS = (
        "No `block cv` is given, so all the variation is taken to be among the clusters of one block. "
        "The analysis then has no random term for the blocks.",
        "Add `block cv` for the part that lies between blocks. If k is already that within blocks, "
        "add `block cv 0`, and `blocks fixed` to `analysis` for a matched analysis.",
    )
    PER_GROUP = (
        "`{text}` is read as a count for each block, and not for the whole arm or step.",
        "If a group is an arm, remove `per group`. Otherwise write `per block` to confirm.",
    )
    PEOPLE_AS_CLUSTERS = (
        "`{text}` are read as clusters, so `size` is for each {one}.",
        "If they are the people who are measured, count their clusters instead. "
        '`nouns: clusters "{many}"` confirms it.',
    )
    SIZE_PER_GROUP = (
        "`{text}` is read as the size of each cluster, and not of a whole arm.",
        "If a group is an arm, write `per arm`. Otherwise write `per cluster` to confirm.",
    )
    CONTROL_NOT_FIRST = (
        "`{name}` is not taken as the control: the first arm is, which is `{first}`.",
        "If `{name}` is the control, put its line first. Otherwise give it another name.",
    )
    MIXED_PERCENTAGES = (
        "`{text}` has no `%`, but `{other}` has, and is read as {value:.10g}.",
        "Write all the outcome's numbers with `%`, or all without.",
    )
    SHARE_WITH_AN_EVENT = (
        "`{text}` is read as the share who have an event, and not as the share who survive.",
        "If {given} survive, write `risk {rest:.10g}`, and give the effect on that risk too. "
        "Or write `risk {given}` to confirm.",
    )
    LOSSES_TWICE = (
        "`{text}` is read as those who are recruited, and `attrition` is taken from them.",
        "If they are those who are left, remove `attrition`. Otherwise use another word.",
    )
    ONE_PERIOD_OF_TIME = (
        "`{text}` is read as all that a cluster recruits: the trial has one period, of one {time}.",
        "If it recruits for longer, add `periods: N {time}s each`. `1 {time} each` confirms it.",
    )
    OTHER_SCALE = (
        "`{text}` is read as {times:.3g} times the {mean} under control, which is `{control}`.",
        "Write both in the same way: with `%`, with a denominator, or plain.",
    )
    EFFICACY_OF_A_CURE = (
        "`{text}` is read as a relative reduction of {share}, though this event seems a good one.",
        "Write `to {share}` if that share have it under the intervention. "
        "`{share} relative reduction` confirms it.",
    )
    CV_OF_THE_SIZES = (
        "`cv` is that of the clusters' sizes, and not the `between-cluster cv`.",
        "Write `{action}k` for that. For the sizes, first state their `cv` in `size`.",
    )
    ICC_OF_SINGLE_PEOPLE = (
        "`icc` is only that of people who are not clustered: each arm of clusters has its own.",
        "Write {names} for that.",
    )
    SCALE_OF_A_VALUE = (
        "`{text}` is read as {plain}, far from the `{old}` that it replaces.",
        "Write `{scaled}` if that is meant, or `{plain}` to confirm.",
    )
    DECAY_THAT_IS_KEPT = (
        "`{text}` is read as the share of the correlation that is kept in each period.",
        "Write `{rest:.10g}` if that share is lost, or `{value:.10g}` to confirm.",
    )
    WEAK_COMPARISON = (
        "The joint test has power {joint:.3f}, but {comparisons}, under the target of {target:g}.",
        "If each condition must be shown to work, add `for each` to `target`.",
    )
    HELD_IN_A_SWEEP = (
        "`vary {key}` holds {held}, so it moves {moved} too.",
        "To hold {moved} instead, state {form}.",
    )
    DECAY_IN_A_SWEEP = (
        "`vary {key}` adds a decay, so a scenario below 1 no longer has the stated {stated}.",
        "State {held} instead, and the decay applies to what you stated.",
    )
    EMPTY_CLUSTERS = (
        "With a CV of {cv:.3g}, gamma distributed sizes leave {share:.0%} of the clusters with nobody. "
        "Real sizes with this CV, and people in every cluster, can give quite another power.",
        "Check the CV. If the sizes are known, list them, with `in random order`.",
    )
    ORDER_MATTERS = (
        "The listed order of the sizes fixes one allocation, with power {power:.3f}. Over random "
        "allocations it runs from {lowest:.3f} to {highest:.3f}, with a mean of {mean:.3f}.",
        "If the clusters are not yet randomized, add `in random order` to `size`.",
    )
    INFLATED_ERROR = (
        "The test rejects too often: its type I error is {rate:.3f} ({low:.3f} to {high:.3f}) in "
        "{trials:,} simulated trials, where alpha is {alpha:.3g}. The power is that of a "
        "test that is not valid.",
        "Plan on another test: {advice}.",
    )
    SIMULATION_DIFFERS = (
        "In {check.replicates:,} simulated trials{failed}, the power is {check.power:.3f}. The formula "
        "gives {power:.3f}.",
        "{fix}.",
    )
    FITS_FAIL = (
        "Of {found.replicates:,} simulated trials, {found.failed:,} could not be fitted. The rates are "
        "among the others, and a real trial's analysis can fail as often.",
        "Plan a simpler analysis, or a larger trial.",
    )
    MOST_FITS_FAIL = (
        "Of {check.replicates:,} simulated trials, {check.failed:,} could not be fitted, so the "
        "formula's power is not confirmed. A real trial's analysis can fail as often.",
        "Plan a simpler analysis, or a larger trial.",
    )
    CHECK_INCONCLUSIVE = (
        "The formula can be off with {risk}, and {check.replicates:,} simulated trials are "
        "too few to confirm it. They put the power between {check.power_interval[0]:.3f} and "
        "{check.power_interval[1]:.3f}.",
        "Run more with `trialspec simulate`.",
    )
    NOT_CHECKED = (
        "The formula can be off with {risk}, and it was not checked. {reason}",
        "{fix}",
    )
    SET_IN_A_COPY = (
        "The placeholders are filled with this value, but the copy shows each specification as it "
        "was written.",
        "For a final copy, write the value in the document.",
    )
    UNFILLED = (
        "`{text}` is left unfilled, as it stands {where}.",
        "If it should be filled, write it on one line of ordinary text.",
    )
    NO_GRAPHICX = "A figure needs the graphicx package.", "Add `\\usepackage{{graphicx}}`."
    FROM_R = "R warned: {message}", ""


def refuse_over(limit: int, amount: float, what: str, span: Span, fix: str) -> None:
    if amount > limit:
        raise SpecError(Problem.LIMIT.at(span, what=what, amount=int(amount), limit=limit, fix=fix))


@lru_cache(maxsize=8192)
def _slips(typed: str, word: str) -> int:
    """The letters that were dropped, added or changed. Two that swapped places count once."""
    changes = [
        c for c in difflib.SequenceMatcher(None, typed, word).get_opcodes() if c[0] != "equal"
    ]
    slips = sum(max(end - start, to - since) for _, start, end, since, to in changes)
    is_swap = slips == 2 and sorted(typed) == sorted(word)
    return 1 if is_swap else slips


def near_misses(word: str, choices: Iterable[str]) -> list[str]:
    """The choices that a word is closest to, if it is close enough to be a typing error."""
    typed = word.lower()[:60]
    allowed = 0 if len(typed) < 3 else 1 if len(typed) < 7 else 2
    near = (choice for choice in choices if abs(len(choice) - len(typed)) <= allowed)
    slips = {choice: _slips(typed, choice.lower()) for choice in near}
    least = min([*slips.values(), allowed])
    return sorted(choice for choice, count in slips.items() if count == least)


def advise(word: str, choices: Iterable[str], most: int | None = limits.SUGGESTIONS) -> str:
    """A likely correction, or else the choices that are most like the word."""
    options = list(dict.fromkeys(choices))
    if meant := near_misses(word, options):
        return f"Did you mean {either(meant[:most])}?"
    if most is None or len(options) <= most:
        return f"Use {either(options)}."
    closest = difflib.get_close_matches(word[:60], options, most, cutoff=0)
    return f"Use one of the {len(options):,} that there are, such as {either(closest)}."


def either(options: Iterable[str]) -> str:
    return listing((f"`{option}`" for option in options), "or")


def listing(parts: Iterable[str], conjunction: str = "and") -> str:
    *first, last = list(parts) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def runs_of(numbers: Sequence[int]) -> str:
    """Ascending whole numbers, as `1 to 4 and 6`."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0]))
    parts = ([f"{run[0]} to {run[-1]}"] if run[2:] else map(str, run) for run in runs)
    return listing(each for part in parts for each in part)


def decimals_of(power: float, target: float) -> int:
    """Three, or more where three would make a near miss look like the target."""
    return next((n for n in range(3, 9) if power >= target or round(power, n) < target), 3)


def counted(count: float, noun: str) -> str:
    plural = noun.replace("person", "people") if noun.endswith("person") else f"{noun}s"
    plural = f"{noun}es" if noun.endswith("ch") else plural
    return Noun(noun, plural).counted(count)
