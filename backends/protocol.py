"""What a backend is, and where each one lives."""

from importlib import import_module
from typing import Protocol

from trialspec.backends.rejections import Tally
from trialspec.backends.result import Computation, Decision
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Study
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, advise

# Loaded when asked for, so that the NumPy path never touches R.
BACKENDS = {
    "numpy": "trialspec.backends.native.backend",
    "lme4": "trialspec.backends.codegen.r.lme4",
    "glmmtmb": "trialspec.backends.codegen.r.glmmtmb",
}
SIMULATORS = {
    "numpy": "trialspec.backends.native.simulate",
    "lme4": "trialspec.backends.codegen.r.simulate",
}
EMITTERS = {
    "r": BACKENDS["lme4"],
    "lme4": BACKENDS["lme4"],
    "glmmtmb": BACKENDS["glmmtmb"],
    "sas": "trialspec.backends.codegen.sas.program",
}


class Backend(Protocol):
    """A module with these functions."""

    def compute(self, model: Model) -> Computation:
        """Raises SpecError for a model that it cannot express, and NotInstalledError."""

    def decide(self, study: Study) -> Decision:
        """For a study that has looks or a joint rule."""


def _known(name: str, choices: dict[str, str], what: str) -> str:
    if name.lower() not in choices:
        cause, fix = f"`{name}` is not a {what}", advise(name, choices, most=None)
        raise SpecError(Problem.ARGUMENT.about(what, cause=cause, fix=fix))
    return name.lower()


def backend_name(name: str) -> str:
    return _known(name, BACKENDS, "backend")


def backend(name: str) -> Backend:
    module: Backend = import_module(BACKENDS[backend_name(name)])
    return module


class Simulator(Protocol):
    """A module with these functions."""

    def obstacle(self, model: Model) -> str:
        """What it cannot do for this model, or nothing."""

    def software(self, model: Model, /) -> str: ...

    def analysis(self, model: Model, /) -> str:
        """How each trial is fitted. It can follow "fitted by"."""

    def chunk_size(self, model: Model, replicates: int, workers: int, /) -> int: ...

    def simulate(self, model: Model, seed: int, replicates: range) -> Tally: ...


def simulator(name: str) -> Simulator:
    module: Simulator = import_module(SIMULATORS[name])
    return module


class Emitter(Protocol):
    """A module that writes another program's code. Writing needs only Python."""

    def emit(self, model: Model) -> str: ...

    def emit_study(self, study: Study) -> str: ...


def emitter(name: str) -> Emitter:
    module: Emitter = import_module(EMITTERS[_known(name, EMITTERS, "target language")])
    return module
