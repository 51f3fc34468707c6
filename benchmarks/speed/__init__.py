"""What the optimizer itself costs."""
