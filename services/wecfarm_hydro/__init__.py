"""Hydrodynamics of arrays of identical devices. Internal: import from `wecfarm` instead."""
