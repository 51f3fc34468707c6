"""Linear inequalities with bounds and whole variables: projection, programs and centres."""
