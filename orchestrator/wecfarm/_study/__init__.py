"""A study: its blocks, its file and its starting layout."""
