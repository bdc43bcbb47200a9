"""What follows from a device's shape alone: its wetted surface, its statics and its size."""
