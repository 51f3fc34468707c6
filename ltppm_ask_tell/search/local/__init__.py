"""The searches that a batch is shared among, and their parts."""
