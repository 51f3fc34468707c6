"""An ask/tell optimizer for several objectives and thousands of variables."""

from .minimize import minimize
from .optimizer import LTPPM
from .optimizer.checkpoint import CheckpointError
from .records import Batch, Particles, Result
from .study import Study
from .variables.domains import Choice, Integer, Real

__all__ = [
    "LTPPM",
    "Batch",
    "CheckpointError",
    "Choice",
    "Integer",
    "Particles",
    "Real",
    "Result",
    "Study",
    "minimize",
]
