"""The package's private makers of reference fronts, imported in this one place."""

from ltppm_ask_tell.problems._fronts import FRONT_SIZE, disconnected, simplex, sphere

__all__ = ["FRONT_SIZE", "disconnected", "simplex", "sphere"]
