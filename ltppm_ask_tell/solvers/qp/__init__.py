"""Convex quadratic programs."""

from .dense import within_box
from .elastic import solve
from .problem import QP, Hessian, SolverError

__all__ = ["QP", "Hessian", "SolverError", "solve", "within_box"]
