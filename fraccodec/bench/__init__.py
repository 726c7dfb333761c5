"""Rate, distortion and speed beside other codecs: what `fraccodec bench` runs."""
