"""Mesh files: read into a study, and written beside a run."""
