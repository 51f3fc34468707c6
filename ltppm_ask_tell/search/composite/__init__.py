"""The search that uses formulas: it models the responses, and minimises the formulas on that."""
