"""Noisy outputs: estimates with standard errors, the front by those, and repeats to confirm it."""
