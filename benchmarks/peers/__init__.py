"""The other optimizers."""
