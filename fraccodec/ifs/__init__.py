"""The theory under the codec: iterated function systems, and how to fit one to a target.

    from fraccodec import ifs

    mask = ifs.IFS.named("fern").attractor(256)
    print(mask.shape, ifs.IFS.named("koch").dimension())

It needs the `ifs` extra. FV stands for the paper by Forte and Vrscay, and LV for the one by La
Torre and Vrscay. They and Demers's work are listed in docs/ifs.md.
"""

try:
    import scipy  # noqa: F401
except ImportError as error:
    raise ImportError("fraccodec.ifs needs SciPy: pip install 'fraccodec[ifs]'") from error

from fraccodec.ifs.checks import IFSError
from fraccodec.ifs.fit import Fit
from fraccodec.ifs.function_fit import fit_function
from fraccodec.ifs.ifsm import IFSM
from fraccodec.ifs.image_fit import fit_image
from fraccodec.ifs.image_transform import ImageTransform
from fraccodec.ifs.preimage_measures import preimages
from fraccodec.ifs.sets import box_dimension, hausdorff
from fraccodec.ifs.system import IFS, fit_moments, mixture

__all__ = [
    "IFS",
    "IFSM",
    "Fit",
    "IFSError",
    "ImageTransform",
    "box_dimension",
    "fit_function",
    "fit_image",
    "fit_moments",
    "hausdorff",
    "mixture",
    "preimages",
]
