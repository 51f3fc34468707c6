"""What is to be optimized: the space, the outputs and the settings; and rules as text."""
