"""Convex quadratic programs."""

from .elastic import solve
from .problem import QP, Hessian, SolverError

__all__ = ["QP", "Hessian", "SolverError", "solve"]
