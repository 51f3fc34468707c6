"""What to propose: the paper's strategy, and the default with its searches."""
