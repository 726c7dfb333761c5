"""Pillow images and arrays to planes and back: colour, alpha, depth and metadata."""
