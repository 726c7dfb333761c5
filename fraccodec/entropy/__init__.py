"""A tile's ranges and levels to bits and back: the range coder, contexts and syntax."""
