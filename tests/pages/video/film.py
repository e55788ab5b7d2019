"""A shaky, noisy video of some pictures, for the tests and the benchmarks."""

import av
import numpy as np
from PIL import Image, ImageFilter

RATE = 12


def film(path, shots, size=(640, 240), turn=0, shake=4, noise=8, blur=0.6):
    """`shots` pairs a picture, or None, with its seconds. Every fifth frame is smeared."""
    rng = np.random.default_rng(0)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", rate=RATE)
        (stream.width, stream.height), stream.bit_rate = size[:: -1 if turn % 180 else 1], 2_000_000
        stream.set_display_rotation(turn)
        for number, picture in enumerate(picture for picture, seconds in shots for _ in range(round(seconds * RATE))):
            scene = Image.new("L", size, 255)
            if picture:
                scene.paste(picture, ((size[0] - picture.width) // 2, (size[1] - picture.height) // 2))
            jolt = {"angle": rng.normal(0, shake / 5), "translate": tuple(rng.normal(0, shake, 2))}
            scene = scene.rotate(**jolt, resample=Image.Resampling.BILINEAR, fillcolor=255)
            scene = scene.filter(ImageFilter.GaussianBlur(4 if number % 5 == 4 else blur)).rotate(-turn, expand=True)
            pixels = np.asarray(scene) * 0.65 + 45 + rng.normal(0, noise, scene.size[::-1])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels.clip(0, 255).astype(np.uint8), "gray")))
        container.mux(stream.encode())
