"""Hydrodynamics of arrays of heaving hulls. Internal: import from `wecfarm` instead."""
