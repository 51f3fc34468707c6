"""Measurements of the optimizer. docs/benchmarks.md gives the methods and the results."""
