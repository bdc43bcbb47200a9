"""Many devices: the waves that they send to each other, and the forces that follow."""
