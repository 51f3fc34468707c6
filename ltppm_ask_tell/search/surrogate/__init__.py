"""The search on models of every result."""
