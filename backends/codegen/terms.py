"""The random terms, under the names that a program gives them."""

from dataclasses import dataclass

from trialspec.backends.codegen.expressions import Variable
from trialspec.backends.codegen.printing import identifier
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Term


@dataclass(frozen=True, eq=False)
class Effect:
    effect: Term

    @property
    def name(self) -> str:
        name = identifier(self.effect.component.word)
        return f"{name}_{self.effect.arms[0] + 1}" if self.effect.arms else name

    @property
    def rate(self) -> str:
        return identifier(self.effect.rate.name) if self.effect.rate else ""

    @property
    def slope(self) -> "Effect | None":
        return Effect(self.effect.slope) if self.effect.slope else None

    @property
    def support(self) -> list[str]:
        """The variables whose product says where it acts."""
        if self.effect.component.is_of_treatment:
            return ["treated"]
        return [f"in_arm_{self.effect.arms[0] + 1}"] if self.effect.arms else []

    @property
    def loading(self) -> list[Variable]:
        return [Variable(name) for name in (*self.support, self.effect.scale.value) if name]


def effects_of(model: Model) -> list[Effect]:
    """All that the trial can have."""
    return list(map(Effect, model.assumptions.possible_effects))


def lacks_residual(model: Model) -> bool:
    """Whether some observations have no variance of their own."""
    effects = model.assumptions.possible_effects
    return any(e.component is Component.RESIDUAL and not e.variance.any() for e in effects)
