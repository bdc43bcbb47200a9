"""Optimal control of wave energy converters. Internal: import from `wecfarm` instead."""
