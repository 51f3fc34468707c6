"""A study as one HTML file, which works offline."""

from .page import write_report

__all__ = ["write_report"]
