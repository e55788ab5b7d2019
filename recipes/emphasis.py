"""Fit the network that marks emphasis: python recipes/emphasis.py seqocr/pretrained/emphasis.npz

It needs Chromium, the public sets, and the Debian fonts of data/README.md. It takes about ten minutes on one core.
"""

import sys
from dataclasses import replace
from itertools import chain

import cv2
import numpy as np
import torch
from emphasis_pages import read_pages, shared_widths, worn
from torch import nn

from seqocr.core.text.scripts import SCRIPTS
from seqocr.datasets.augment import smooth_noise
from seqocr.pages.emphasis import InkEvidence, evidence, logits
from seqocr.transcript import EMPHASES

PAGES, DICTIONARY_PAGES, VALIDATION_PAGES = 480, 64, 64
SCANS = 4  # of each page, though only the first is read
LITHOGRAPHS = 0.12  # their share of the others
WIDTH, EPOCHS, PAGES_A_STEP = 48, 14, 8
FALSE_SHARES = (
    0.0035,
    0.0025,
    0.001,
    0.0005,
)  # of the plain words of the validation pages, the most that get each mark
LEAST_THRESHOLDS = (0.5, 0.5, 2, 1)  # in print, the long tail of a ے can pass for an underline


def means(values, owners):
    sums = torch.zeros(owners.max() + 1, WIDTH).index_add(0, owners, values)
    return (sums / owners.bincount().clip(1)[:, None])[owners]


class Network(nn.Module):
    """What `seqocr.pages.emphasis.logits` computes."""

    def __init__(self, inputs):
        super().__init__()
        self.ink, self.word = nn.Linear(inputs, 2 * WIDTH), nn.Linear(2 * WIDTH, WIDTH)
        self.page, self.near, self.further = (nn.Linear(3 * WIDTH, WIDTH) for _ in range(3))
        self.marks = nn.Linear(2 * WIDTH, len(EMPHASES))
        self.dropout = nn.Dropout(0.1)

    def forward(self, measures, letters, neighbours, lines, groups):
        alone = self.word(self.dropout(self.ink(torch.hstack([measures, letters])).relu())).relu()
        in_page = self.page(torch.hstack([alone, means(alone, lines), means(alone, groups)])).relu()
        near = self.near(torch.hstack([in_page, *in_page[neighbours.T]])).relu()
        further = self.further(torch.hstack([near, *near[neighbours.T]])).relu()
        return self.marks(torch.hstack([near, further]))


def labels(page, lines):
    """For each word that was read, 1 or 0; or NaN where it covers words that are set in two ways, or none."""
    widths = shared_widths(page, lines)
    shares = widths @ page.words[:, 4:] / np.where(widths.any(axis=1), widths.sum(axis=1), np.nan)[:, None]
    return np.where(shares > 0.6, 1, np.where(shares < 0.35, 0, np.nan)).astype(np.float32)


def loosely_outlined(lines, rng):
    """Another finder, or a person, draws a line's polygon higher or lower, and taller or flatter."""
    growth, drop = rng.normal(0, (0.08, 0.03))

    def outlined(line):
        points = np.array(line.polygon, float)
        half = (points[::-1] - points)[:, 1] / 2
        points[:, 1] += 2 * np.abs(half) * (drop + rng.normal(0, 0.015)) - half * (growth + rng.normal(0, 0.03))
        return replace(line, polygon=tuple(map(tuple, points.round().tolist())))

    return list(map(outlined, lines))


def leaning(picture, lines, slant):
    """The whole page sheared, as each hand and face of the Arabic script has a slant of its own."""
    height, width = picture.shape
    start = max(slant, 0) * height
    matrix, size = np.array([(1, -slant, start), (0, 1, 0)]), (round(width + abs(slant) * height), height)

    def moved(points, y=None):
        return tuple((round(x + start - slant * (y or own)), own) for x, own in points)

    def box(left, top, right, bottom):
        return sum(moved([(left, top), (right, bottom)], (top + bottom) / 2), ())

    return cv2.warpAffine(picture, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE), [
        replace(
            line,
            words=tuple(replace(word, box=box(*word.box)) for word in line.words),
            baseline=moved(line.baseline),
            polygon=moved(line.polygon),
        )
        for line in lines
    ]


def cluttered(page, lines, rng):
    """The clean page with what is no emphasis: rules and frames close to lines, banners, and a watermark."""
    clean, size = page.clean.copy(), page.size
    is_newspaper = rng.random() < 0.3
    for line in (line for line in lines if is_newspaper and rng.random() < 0.3):
        corners, half = np.array(line.polygon, float), len(line.polygon) // 2
        corners = corners[[0, half - 1, half, -1]] + np.outer((-1, 1, 1, -1), (size * rng.uniform(0.3, 1.5), 0))
        corners[:, 1] += np.array([-1, -1, 1, 1]) * (corners[3, 1] - corners[0, 1]) * rng.uniform(-0.08, 0.12)
        corners, kind, thickness = corners.round().astype(np.int32), rng.random(), round(size * rng.uniform(0.04, 0.16))
        if kind < 0.25:
            banner = cv2.fillPoly(np.zeros_like(clean), [corners], 255)
            clean = cv2.bitwise_xor(clean, banner)
        else:
            cv2.polylines(clean, [corners[2:] if kind < 0.7 else corners], True, 0, thickness, cv2.LINE_AA)
    for _ in range(8 * (rng.random() < 0.08)):
        start = rng.integers(clean.shape[::-1])
        stroke = cv2.line(np.full_like(clean, 255), start, start + rng.integers(-4 * size, 4 * size, 2), 140, size // 2)
        clean = np.minimum(clean, stroke)
    return clean


def lithographed(page, rng):
    """A scribe's wavering slant and weight, and ink that runs."""
    shape, size = page.clean.shape, page.size
    y, x = np.indices(shape, np.float32)
    x += size * rng.uniform(0.02, 0.07) * smooth_noise(rng, shape, size * rng.uniform(0.7, 1.5))
    y += size * rng.uniform(0, 0.05) * smooth_noise(rng, shape, 2 * size)
    ink = cv2.GaussianBlur(255 - cv2.remap(page.clean, x, y, cv2.INTER_LINEAR, borderValue=255), (0, 0), size / 25)
    level = rng.uniform(0.2, 0.4) + rng.uniform(0.04, 0.1) * smooth_noise(rng, shape, size * rng.uniform(1, 6))
    return np.where(ink > 255 * (level + 0.05 * smooth_noise(rng, shape, size / 8)).clip(0.05), 0, 255).astype(np.uint8)


def examples(pages, scans):
    rng = np.random.default_rng(0)
    for page, scan, lines in pages:
        for number in range(scans if lines else 0):
            picture, shapes = scan, lines
            if number:
                marred = page._replace(clean=cluttered(page, lines, rng))
                picture = lithographed(marred, rng) if rng.random() < LITHOGRAPHS else worn(marred, rng)
                shapes = loosely_outlined(lines, rng)
                if page.language in ("urdu", "arabic") and rng.random() < 0.7:
                    picture, shapes = leaning(picture, shapes, rng.uniform(-0.1, 0.16))
            yield evidence(picture, shapes), labels(page, lines)


def joined(pairs):
    """Several pages as one."""
    pages, wanted = zip(*pairs, strict=True)
    rows, lines = np.cumsum([(0, 0), *((len(page.lines), page.lines[-1] + 1) for page in pages)], axis=0).T
    moved = [
        page._replace(neighbours=page.neighbours + row, lines=page.lines + line, groups=page.groups + len(SCRIPTS) * at)
        for at, (page, row, line) in enumerate(zip(pages, rows, lines, strict=False))
    ]
    return InkEvidence(*map(np.concatenate, zip(*moved, strict=True))), np.concatenate(wanted)


def fitted(pairs):
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    measures = np.concatenate([page.measures for page, _ in pairs])
    mean, deviation = measures.mean(axis=0), measures.std(axis=0) + 1e-3
    network = Network(len(mean) + pairs[0][0].letters.shape[1])
    batches = [
        batch
        for _ in range(EPOCHS)
        for batch in np.array_split(rng.permutation(len(pairs)), len(pairs) // PAGES_A_STEP)
    ]
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.006, len(batches), pct_start=0.1)
    for batch in batches:
        found, wanted = joined([pairs[number] for number in batch])
        found = found._replace(measures=((found.measures - mean) / deviation).clip(-6, 6))
        scores, wanted = network(*map(torch.from_numpy, found)), torch.from_numpy(wanted)
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(scores[~wanted.isnan()], wanted[~wanted.isnan()]).backward()
        optimiser.step()
        schedule.step()
    weights = {name: value.half().float().numpy() for name, value in network.state_dict().items()}
    return {**weights, "mean": mean, "deviation": deviation, "thresholds": np.zeros(len(EMPHASES), np.float32)}


def thresholds(weights, pairs):
    found, wanted = joined(pairs)
    plain = logits(found, weights)[(wanted == 0).all(axis=1)]
    levels = [np.quantile(scores, 1 - share) for scores, share in zip(plain.T, FALSE_SHARES, strict=True)]
    return np.maximum(levels, LEAST_THRESHOLDS).astype(np.float32)


if __name__ == "__main__":
    torch.set_num_threads(1)
    pages = chain(read_pages("train", PAGES), read_pages("train", DICTIONARY_PAGES, are_dictionaries=True))
    weights = fitted(list(examples(pages, SCANS)))
    weights["thresholds"] = thresholds(weights, list(examples(read_pages("val", VALIDATION_PAGES), 1)))
    np.savez_compressed(sys.argv[1], **weights)
