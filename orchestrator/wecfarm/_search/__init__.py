"""The search for a better farm: its variables, CMA-ES, and the run folder."""
