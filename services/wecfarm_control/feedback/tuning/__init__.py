"""The gains that a device would choose for itself in each sea state, were it alone."""
