"""Spending most runs on a rough level of the simulator, and the true ones on its best."""
