"""The trained network that removes seams and ringing."""
