"""What a run has produced: the table of evaluations, the archive and the pending points."""
