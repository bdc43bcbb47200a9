"""The array stepped through time: an independent check on the spectral model."""
