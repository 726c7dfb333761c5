"""Image tools that use the codec's search for similar blocks, such as denoising and enlarging.

    from fraccodec import similarity
    from PIL import Image

    clean = similarity.denoise(Image.open("photo.png"))
    Image.fromarray(clean).save("clean.png")

No function changes its input. An image comes back as an array of the input's dtype and, except from
`enlarge`, with the same shape and the same alpha.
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
