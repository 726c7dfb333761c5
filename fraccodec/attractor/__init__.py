"""The fractal transform: its sweeps, and how many to run."""
