"""Decoding at a scale above 1: by cubic resampling, or by maps across scales."""
