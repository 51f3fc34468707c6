"""Studies, the command, workers and adapters, as people use them."""
