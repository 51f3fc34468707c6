"""Rules and conditions: from their text to the region of designs that they allow."""
