"""An ask/tell optimizer for several objectives and thousands of variables."""

from .minimize import minimize
from .optimizer import LTPPM
from .optimizer.checkpoint import CheckpointError
from .records import Batch, Particles, Result

__all__ = ["LTPPM", "Batch", "CheckpointError", "Particles", "Result", "minimize"]
