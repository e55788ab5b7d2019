"""Every character descriptor by name. A new one is a function of a normalised character, and a row."""

from collections.abc import Callable

from seqocr.features import gradients, haralick, moments, shape
from seqocr.imaging.ink import Grey

DESCRIPTORS: dict[str, Callable[[Grey], moments.Vector]] = {
    "baselines": lambda image: shape.frame_features(shape.otsu_mask(image), centred=False),
    "centrelines": lambda image: shape.frame_features(shape.otsu_mask(image), centred=True),
    "zoning": lambda image: shape.zone_densities(shape.sauvola_mask(image)),
    "glcm": haralick.five_measures,
    "glcm-offsets": haralick.five_measures_at_offsets,
    "profiles": lambda image: shape.distance_profiles(shape.sauvola_mask(image)),
    "projection": lambda image: shape.row_projection(shape.sauvola_mask(image)),
    "hu": moments.hu_moments,
    "legendre": moments.legendre_moments,
    "zernike": moments.zernike_moments,
    "hogg": gradients.hogg,
    "grid": gradients.grid_cells,
    "haralick": haralick.all_measures,
}
