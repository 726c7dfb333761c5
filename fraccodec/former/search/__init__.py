"""The part of `fraccodec.search` that release 2.0 had, and that has moved."""
