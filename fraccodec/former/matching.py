from fraccodec.search.matching import Matches, match

__all__ = ["Matches", "match"]
