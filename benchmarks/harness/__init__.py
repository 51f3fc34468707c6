"""What all the benchmarks share: storage, processes and tables."""
