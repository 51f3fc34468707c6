"""The long benchmarks: how good the fronts are."""
