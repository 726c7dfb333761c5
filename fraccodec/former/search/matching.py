from fraccodec.matching import Matches, match

__all__ = ["Matches", "match"]
