"""A named, shared and lasting optimization."""
