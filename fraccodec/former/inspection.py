from fraccodec.decoder.inspection import Info, info

__all__ = ["Info", "info"]
