"""The .frac file: the code to bytes and back."""
