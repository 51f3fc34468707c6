"""Where the first release's pickles look for this error."""

from .optimizer.checkpoint import CheckpointError

__all__ = ["CheckpointError"]
