"""Hydrodynamic coefficients in the layout of Capytaine's datasets."""
