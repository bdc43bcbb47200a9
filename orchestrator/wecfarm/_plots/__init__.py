"""Figures. They use no global state of Matplotlib's, and need no display."""
