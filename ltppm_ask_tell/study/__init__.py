"""Named optimizations that are kept in files."""

from .study import Study

__all__ = ["Study"]
