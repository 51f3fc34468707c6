"""Gaussian processes of many outputs: `Regression.fit` gives `Models`, whose `at` predicts."""

from .regression import FEWEST_ROWS, Forecast, Models, Regression

__all__ = ["FEWEST_ROWS", "Forecast", "Models", "Regression"]
