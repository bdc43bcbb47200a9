"""One device alone: its panels, and how it answers each wave that reaches it."""
