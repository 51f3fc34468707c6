"""Test problems with known Pareto fronts."""

from ltppm_ask_tell.problems._base import Problem
from ltppm_ask_tell.problems._lsmop import LSMOP
from ltppm_ask_tell.problems._scrambled import Scrambled

__all__ = ["LSMOP", "Problem", "Scrambled"]
