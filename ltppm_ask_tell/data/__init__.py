"""The archive, the stored points and the pending ones."""
