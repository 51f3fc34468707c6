"""Models that are fitted to data, and predict. They know no search."""
