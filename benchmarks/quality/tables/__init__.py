"""Each table asks a `Results` for the runs that it needs."""
