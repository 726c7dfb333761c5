"""A `hybrid` range from the samples decoded before it."""
