"""Checks that users run on their own case: against the peer libraries, and on the mesh."""
