"""Posing and solving the quadratic subproblem of SQP."""
