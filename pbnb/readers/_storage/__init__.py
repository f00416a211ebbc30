"""How bytes become arrays, within the limits on size. Nothing here knows what the arrays mean."""
