"""One design through the disciplines, in multidisciplinary-feasible order."""
