"""From buoy and hindcast files to sea states. The UQ service fits them."""
