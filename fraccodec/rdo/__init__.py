"""Rate-distortion optimisation: how the encoder chooses among all that a tile can say."""
