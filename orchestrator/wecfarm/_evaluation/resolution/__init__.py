"""All that decides the effort of a solve, and the numerical error that is left."""
