"""What each discipline takes and returns, embedded and served alike."""
