"""Design effects, information content, simulations and validation runs, to be read."""

from collections.abc import Iterator

from trialspec.core.messages import counted, listing
from trialspec.planning.formulas.design_effects import DesignEffects
from trialspec.planning.information_content import InformationContent
from trialspec.planning.result import PowerResult, Simulation
from trialspec.planning.simulate.monte_carlo_error import CONFIDENCE
from trialspec.planning.validation import RELATIVE_ALLOWANCE, Comparison, Validation
from trialspec.reports.content import Facts, Paragraph, Part, Table
from trialspec.reports.numbers import degrees, number, percent, probability
from trialspec.reports.words.design import quoted


def design_effect_tables(found: DesignEffects) -> list[Part]:
    rows = [
        [
            effect.name,
            f"{effect.value:.3f}",
            "none" if effect.base_n is None else number(effect.base_n),
            "none" if effect.observations is None else f"{effect.observations:,.2f}",
        ]
        for effect in found.design_effects
    ]
    header = ["Formula", "design effect", "base_n", "observations"]
    if any(effect.observations_as_allocated for effect in found.design_effects):
        header.append("as allocated")
        for row, effect in zip(rows, found.design_effects, strict=True):
            allocated = effect.observations_as_allocated
            row.append(f"{allocated:,.2f}" if allocated else row[-1])
    test = f" for {quoted(found.test)}" if found.test else ""
    notes = [(e.name, " ".join([e.assumptions, *e.caveats])) for e in found.design_effects]
    notes += [(each.name, f"Does not apply: {each.reason}.") for each in found.not_applicable]
    return [
        Table(header, rows),
        Paragraph(
            f"base_n is the least unclustered trial with power {number(found.target)}, and "
            "observations is what the design effect makes of it. The direct answer: as specified, "
            f"the trial has {number(found.observations)} observations and power "
            f"{probability(found.power, found.target)}{test}. Design effects make no allowance for the "
            "few degrees of freedom that few clusters give."
        ),
        Facts([*notes, *(("Warning", warning) for warning in found.warnings)]),
    ]


def information_tables(content: InformationContent) -> list[Part]:
    def shown(ratio: float | None, name: str) -> str:
        if ratio is None:
            return "essential" if name in content.essential else "."
        return f"{ratio:.3f}"

    rows = [
        [name, *(shown(r, f"{name}, period {t}") for t, r in enumerate(row, 1)), shown(whole, name)]
        for name, row, whole in zip(content.names, content.cells, content.sequences, strict=True)
    ]
    periods = list(enumerate(content.periods, 1))
    rows.append(["whole period", *(shown(ratio, f"period {t}") for t, ratio in periods), ""])
    return [
        Table(["Period", *(str(t) for t, _ in periods), "whole sequence"], rows),
        Paragraph(
            "Each figure is the variance of the effect without that part, over its variance with "
            "it. Without an essential part the effect cannot be estimated; a dot is not observed."
        ),
    ]


def simulation_tables(result: Simulation) -> list[Part]:
    def row(name: str, rate: float, interval: tuple[float, float], calculated: float) -> list[str]:
        return [name, f"{rate:.3f}", "{:.3f} to {:.3f}".format(*interval), f"{calculated:.3f}"]

    def named(text: str, own: Simulation) -> str:
        return f"{text}, {own.name}" if own.name else text

    rows, each_outcome, solved = [], result.outcomes or [result], result.solved
    for own in each_outcome:
        rows += [
            row(named("Power", own), own.power, own.power_interval, own.calculated_power),
            row(
                named("Type I error", own),
                own.type_one_error,
                own.type_one_error_interval,
                own.alpha,
            ),
        ]
    facts = [
        *([("Solved", f"`?` is {number(solved.value)}")] if solved else []),
        ("Replicates", f"{result.replicates:,}, seed {result.seed}, backend {result.backend}"),
        ("Software", result.software),
        *((named(label, own), text) for own in each_outcome for label, text in _fits(own)),
        *(("Warning", warning) for warning in result.warnings),
    ]
    header = ["", "simulated", f"{percent(CONFIDENCE)} Monte Carlo interval", "calculated"]
    return [Table(header, rows), Facts(facts)]


def _fits(result: Simulation) -> list[tuple[str, str]]:
    return [
        ("Fit", result.analysis),
        ("Test", ("" if result.test == "effect" else f"{result.test}, ") + f"df {result.df_rule}"),
        ("Failed", f"{counted(result.failed, 'fit')}, left out of the rates"),
        (
            "Boundary",
            f"{counted(result.boundary, 'fit')} with an estimate on a bound, tested as usual",
        ),
    ]


def trial_label(file: str, name: str) -> str:
    return f"{file} ({name})" if name else file


def _comparison_rows(comparison: Comparison) -> Iterator[list[str]]:
    for backend, result in comparison.results.items():
        yield [
            backend,
            f"{result.power:.8f}" if result.has_power else f"half-width {result.half_width:.8f}",
            f"{result.ncp:.6f}" if result.has_power else "",
            degrees(result.ddf),
            f"on {result.route}" if result.route else "",
        ]
    gaps = comparison.power_difference, comparison.ncp_difference, comparison.ddf_difference
    verdict = "not compared" if gaps[0] is None else "agree" if comparison.agree else "DIFFER"
    yield [
        "" if gaps[0] is None else "difference",
        *("" if gap is None else f"{gap:.1e}" for gap in gaps),
        verdict,
    ]


def _also_compared(result: PowerResult) -> str:
    covered = {
        "each outcome": result.outcomes,
        "the correlations of their estimates": result.correlations_of_estimates,
        "each look's information, bound and chances": result.looks,
        "the half-width": any(each.half_width for each in result.trial.each_outcome),
    }
    return listing(name for name, has in covered.items() if has)


def validation_tables(validation: Validation) -> list[Part]:
    rows: list[list[str]] = []
    notes: list[str] = []
    for comparison in validation.files:
        label = trial_label(comparison.file, comparison.name)
        rows += [["" if n else label, *row] for n, row in enumerate(_comparison_rows(comparison))]
        notes += [f"{label}: {name}: {why}" for name, why in comparison.skipped.items()]
        warnings = (each for result in comparison.results.values() for each in result.warnings)
        notes += [f"{label}: warning: {warning}" for warning in dict.fromkeys(warnings)]
        if also := next(map(_also_compared, comparison.results.values()), ""):
            notes.append(f"{label}: the comparison also covers {also}")
        if any(result.trial.people.allocation for result in comparison.results.values()):
            notes.append(f"{label}: these are the powers of one typical allocation")
        if comparison.power_difference is None:
            notes.append(f"{label}: {comparison.verdict}")
    agreeing, tolerance = sum(each.agree for each in validation.files), validation.tolerance
    return [
        Table(["File", "Backend", "power", "ncp", "ddf", ""], rows, labels=2),
        *map(Paragraph, notes),
        *([Facts([*validation.software.items()])] if validation.software else []),
        Paragraph(
            f"{'Passed' if validation.agree else 'FAILED'}: {agreeing} of "
            f"{len(validation.files)} within the tolerance ({tolerance:g} in power; "
            f"{RELATIVE_ALLOWANCE * tolerance:g}, relative, in ncp and ddf)."
        ),
    ]


def validation_columns(validation: Validation) -> dict[str, list[object]]:
    """A row for each specification and backend."""
    figures = "power", "ncp", "ndf", "ddf", "software"
    shared = "power_difference", "ncp_difference", "ddf_difference", "agree", "verdict"
    rows = [
        {
            "file": each.file,
            "name": each.name,
            "backend": backend,
            **{
                name: each.results[backend][name] if backend in each.results else None
                for name in figures
            },
            **{name: getattr(each, name) for name in shared},
            "skipped": each.skipped.get(backend, ""),
            "route": getattr(each.results.get(backend), "route", None),
        }
        for each in validation.files
        for backend in [*each.results, *each.skipped] or [""]
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}
