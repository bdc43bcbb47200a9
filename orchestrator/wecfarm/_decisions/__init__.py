"""Questions that take several searches: which approach is best, and what volume buys."""
