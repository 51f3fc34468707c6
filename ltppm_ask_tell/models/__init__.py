"""What stands in for the simulator near a point."""
