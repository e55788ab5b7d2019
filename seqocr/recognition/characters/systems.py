"""What a `--system` names: a CNN, features under a classifier, or a combination of other systems."""

from collections.abc import Iterator
from dataclasses import dataclass

from seqocr.errors import ConfigError
from seqocr.recognition.characters.classifiers import LOADERS

CNN = "cnn"
VOTE, GAUSSIAN, PRODUCT = ",", "&", "*"
_SAMPATH_MEMBERS = ("hogg+grid+haralick/deep", "hogg+grid+haralick/holoentropy")
NAMED = {
    "es-saady": "baselines/mlp",
    "es-saady-centrelines": "centrelines/mlp",
    "rachidi": "zoning+glcm+profiles+projection/forest",
    "rachidi-cnn": "zoning+glcm+profiles+projection/conv",
    "oujaoura": VOTE.join(
        f"{moments}/{classifier}"
        for moments in ("hu", "legendre", "zernike")
        for classifier in ("mlp", "nearest", "svm-one", "svm-all")
    ),
    "sampath": GAUSSIAN.join(_SAMPATH_MEMBERS),
}
PUBLISHED = (CNN, "es-saady", "rachidi", "oujaoura", "sampath")


@dataclass(frozen=True)
class Part:
    """A CNN, which has no features, or a classifier over descriptors."""

    classifier: str
    features: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ensemble:
    rule: str
    members: tuple["System", ...]


System = Part | Ensemble


def _unknown(name: str, what: str, choices: object) -> ConfigError:
    return ConfigError(f"--system: {name!r} is no {what}; use {choices}")


def parse_system(text: str) -> System:
    """The system that a `--system` names."""
    for rule in (VOTE, GAUSSIAN, PRODUCT):
        if rule in text:
            return Ensemble(rule, tuple(map(parse_system, text.split(rule))))
    if (text := text.strip()) in NAMED:
        return parse_system(NAMED[text])
    if text == CNN:
        return Part(CNN)
    from seqocr.recognition.features.descriptors import DESCRIPTORS

    features, slash, classifier = text.partition("/")
    if not slash:
        raise _unknown(text, "system", f"{', '.join([CNN, *NAMED])}, or FEATURES/CLASSIFIER such as zoning+hu/forest")
    if classifier not in LOADERS:
        raise _unknown(classifier, "classifier", ", ".join(LOADERS))
    if strange := [name for name in features.split("+") if name not in DESCRIPTORS]:
        raise _unknown(strange[0], "descriptor", ", ".join(DESCRIPTORS))
    return Part(classifier, tuple(features.split("+")))


def parts_of(system: System) -> Iterator[Part]:
    """Each CNN and classifier of a system."""
    if isinstance(system, Part):
        yield system
    else:
        for member in system.members:
            yield from parts_of(member)
