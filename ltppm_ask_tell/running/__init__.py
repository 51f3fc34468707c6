"""The one loop and its failure policy, and evaluators for functions and for programs."""
