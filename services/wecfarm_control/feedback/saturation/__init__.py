"""A lone device whose drivetrains clip their force, and what the array takes from it."""
