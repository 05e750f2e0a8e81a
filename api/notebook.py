"""The public types. They print as the command line does, and display as tables in Jupyter."""

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import Any, Self

from trialspec.dsl import trial
from trialspec.dsl.arguments import setting
from trialspec.dsl.rewriting import with_values
from trialspec.planning import information_content, result, validation
from trialspec.planning.compare import comparison
from trialspec.planning.formulas import design_effects
from trialspec.reports import matrices, tables
from trialspec.reports.comparison import comparison_parts, review_parts
from trialspec.reports.content import Code, Heading, Part, Picture
from trialspec.reports.diagram import diagram
from trialspec.reports.formats import html, text
from trialspec.reports.paragraph import formatted
from trialspec.reports.summary import summary


class Displayed(ABC):
    @classmethod
    def like(cls, plain: Any) -> Self:
        return cls(**{field.name: getattr(plain, field.name) for field in fields(plain)})

    @abstractmethod
    def _parts(self) -> list[Part]: ...

    def __str__(self) -> str:
        return text.document(self._parts()).rstrip("\n")

    def _repr_html_(self) -> str:
        return html.fragment(self._parts())


class Prose(str):
    """Text whose paragraphs a notebook shows as such."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return formatted(self, "html")

    def _repr_markdown_(self) -> str:
        return formatted(self, "markdown")


class Figure:
    """A figure that a notebook shows inline."""

    def __init__(self, picture: Picture) -> None:
        self._picture, self.caption = picture, picture.caption
        # Drawn now, so that an error is raised by the call and not by the notebook.
        self._svg = picture.image("svg").decode()

    def __repr__(self) -> str:
        return f"<Figure {self._picture.name!r}: {self.caption}>"

    def _repr_html_(self) -> str:
        return html.fragment([self._picture])

    def _repr_svg_(self) -> str:
        return self._svg

    def _repr_png_(self) -> bytes:
        return self._picture.image("png")


class Trial(trial.Trial, Displayed):
    """A checked specification."""

    def replace(self, /, **values: float | str) -> Self:
        """A new trial with these numbers, as in `trial.replace(icc=0.2, odds_ratio=0.7)`.

        A name is one that `vary` takes, with `_` for a space or a hyphen. A value is a number, or
        text as a file has it: `"5%"` or `"?"`.

        Raises:
            SpecError: If a name is unknown, or the trial cannot have a value.
        """
        return self.like(with_values(self, [setting(*pair) for pair in values.items()]))

    def _parts(self) -> list[Part]:
        written = Code(self.program.source.text.strip("\n"), "text")
        return [*([Heading(self.title)] if self.title else []), *diagram(self.layout), written]


class Model(matrices.Matrices, Displayed):
    """X, V, VCORR, L and beta of the whole trial; `cluster(n)` gives those of one cluster."""

    def _parts(self) -> list[Part]:
        return self.cluster(self.number or 1).tables()


class PowerResult(result.PowerResult, Displayed):
    """Its attributes have the names of `trialspec power --json`."""

    @classmethod
    def published(cls, plain: result.PowerResult) -> Self:
        """Without an effect, a power is None and not alpha."""
        outcomes = [replace(each, **each.unknown_without_an_effect) for each in plain.outcomes]
        return cls.like(replace(plain, outcomes=outcomes, **plain.unknown_without_an_effect))

    def _parts(self) -> list[Part]:
        return summary(self)


class Simulation(result.Simulation, Displayed):
    """Its attributes have the names of `trialspec simulate --json`."""

    def _parts(self) -> list[Part]:
        return tables.simulation_tables(self)


class MethodComparison(comparison.MethodComparison, Displayed):
    """Its attributes have the names of `trialspec compare --json`."""

    def _parts(self) -> list[Part]:
        return comparison_parts(self)


class Review(comparison.Review, Displayed):
    def _parts(self) -> list[Part]:
        return [*review_parts(self), *(Code(str(each), "text") for each in self.diagnostics)]


class DesignEffects(design_effects.DesignEffects, Displayed):
    def _parts(self) -> list[Part]:
        return tables.design_effect_tables(self)


class InformationContent(information_content.InformationContent, Displayed):
    def _parts(self) -> list[Part]:
        return tables.information_tables(self)


class Validation(validation.Validation, Displayed):
    def _parts(self) -> list[Part]:
        return tables.validation_tables(self)
