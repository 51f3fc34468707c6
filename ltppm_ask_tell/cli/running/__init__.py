"""``ltppm run``: a process for each point, with nothing lost when the command is killed."""
