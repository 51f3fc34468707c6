"""The parts of `minimize`. Nothing here is public."""
