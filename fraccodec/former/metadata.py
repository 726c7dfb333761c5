from fraccodec.format.metadata import Metadata

__all__ = ["Metadata"]
