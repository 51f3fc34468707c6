"""The manual's figures, from the committed results."""
