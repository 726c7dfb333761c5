"""Arrays to planes and back: colour and depth."""
