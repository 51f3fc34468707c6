"""Gradients: finite differences, and the caller's own derivatives."""
