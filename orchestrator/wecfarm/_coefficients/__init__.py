"""Hydrodynamic coefficients in files: from Capytaine, WAMIT and BEMIO, and our own."""
