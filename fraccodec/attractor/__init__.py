"""The fractal transform: its sweeps, how many to run, and its picture on a finer grid."""
