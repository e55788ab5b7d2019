"""The Hu, Legendre and Zernike moments of a square image, as Oujaoura et al. use them."""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from skimage import measure

from seqocr.core.imaging.ink import Grey

Vector = NDArray[np.floating]

LEGENDRE_ORDER = 10
ZERNIKE_ORDER = 12
_HU_DEGREES = np.array([1, 2, 2, 2, 4, 3, 4])


def _mass(image: Grey) -> NDArray[np.float64]:
    """Ink that adds up to 1, so that bold and light type give the same moments."""
    return np.asarray(image / max(float(image.sum()), 1))


def _coordinates(side: int) -> NDArray[np.float64]:
    return (2 * np.arange(side) + 1) / side - 1


def hu_moments(image: Grey) -> Vector:
    """Each invariant's root of its own degree, since the seven span many powers of ten."""
    central = measure.moments_central(image / 255 + 1e-9, order=3)
    invariants = measure.moments_hu(measure.moments_normalized(central, 3))
    roots: Vector = np.sign(invariants) * np.abs(invariants) ** (1 / _HU_DEGREES)
    return np.concatenate([np.log(roots[:1]), roots[1:] / roots[0]])


@cache
def _legendre_basis(side: int, order: int) -> NDArray[np.float64]:
    return np.asarray(legvander(_coordinates(side), order) * (2 * np.arange(order + 1) + 1))


def legendre_moments(image: Grey, order: int = LEGENDRE_ORDER) -> Vector:
    """L(p, q) for p + q up to `order`, with p along the rows' axis; by p, then q."""
    basis = _legendre_basis(len(image), order)
    degrees = np.arange(order + 1)
    return np.asarray((basis.T @ _mass(image) @ basis)[degrees[:, None] + degrees <= order])


def zernike_indices(order: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(order + 1) for q in range(p % 2, p + 1, 2)]


@cache
def _zernike_basis(side: int, order: int) -> NDArray[np.float32]:
    """(2 x moments, pixels): real parts, then imaginary. The unit circle runs through the corners, to lose no ink."""
    axis = _coordinates(side) / 2**0.5
    place = (axis[None] + 1j * axis[:, None]).ravel()
    rows = []
    for p, q in zernike_indices(order):
        radial = sum(
            (-1) ** s
            * factorial(p - s)
            / (factorial(s) * factorial((p + q) // 2 - s) * factorial((p - q) // 2 - s))
            * np.abs(place) ** (p - 2 * s)
            for s in range((p - q) // 2 + 1)
        )
        rows.append((p + 1) * radial * np.exp(-1j * q * np.angle(place)))
    return np.concatenate([np.real(rows), np.imag(rows)]).astype(np.float32)


def zernike_moments(image: Grey, order: int = ZERNIKE_ORDER) -> Vector:
    """The magnitudes, which do not change when the image turns."""
    real, imaginary = np.split(_zernike_basis(len(image), order) @ _mass(image).ravel().astype(np.float32), 2)
    return np.asarray(np.hypot(real, imaginary))
