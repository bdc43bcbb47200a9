"""Stores of computed bytes. Any fault in one costs time, never a wrong answer."""
