"""The problem as users state it: the language of rules."""
