"""Other uses of the search: measuring, denoising, enlarging, finding edges, marking, animating.

Each function takes what `fraccodec.encode` takes, and never writes to it. Those that return an
image return an array of its dtype; all but `enlarge` keep its shape and its alpha.
"""

from fraccodec.similarity.cycles import cycle
from fraccodec.similarity.denoising import denoise
from fraccodec.similarity.edge_detection import edges
from fraccodec.similarity.enlarging import enlarge
from fraccodec.similarity.noise import estimate_noise
from fraccodec.similarity.profiles import Profile, profile
from fraccodec.similarity.texturing import texture
from fraccodec.similarity.watermark import embed, extract

__all__ = [
    "Profile",
    "cycle",
    "denoise",
    "edges",
    "embed",
    "enlarge",
    "estimate_noise",
    "extract",
    "profile",
    "texture",
]
