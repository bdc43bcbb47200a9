"""Feedback control in the spectral domain, where the response is linear and Gaussian."""
