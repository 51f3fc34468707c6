"""Named variables and limits, to and from the optimizer's arrays."""
