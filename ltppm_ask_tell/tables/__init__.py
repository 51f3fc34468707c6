"""Tables in and out: CSV as people save it, and JSON Lines."""
