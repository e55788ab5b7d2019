"""Typed settings and their YAML form."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from seqocr.core.files import read_text
from seqocr.errors import ConfigError

Paths = Annotated[list[Path], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Replacements = dict[Annotated[str, Field(min_length=1)], str]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


AnySettings = TypeVar("AnySettings", bound=Settings)


def _known_keys(schema: Mapping[str, Any], definitions: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, entry in schema.get("properties", {}).items():
        yield prefix + name
        for option in (entry, entry.get("items", {}), *entry.get("anyOf", ())):
            if "$ref" in option:
                yield from _known_keys(definitions[option["$ref"].rpartition("/")[2]], definitions, f"{prefix}{name}.")


def _explain(error: ValidationError, kind: type[Settings]) -> str:
    first = error.errors()[0]
    key = ".".join(part for part in first["loc"] if isinstance(part, str))
    if first["type"] not in ("extra_forbidden", "unexpected_keyword_argument"):
        found = "" if isinstance(first["input"], dict) else f", not {first['input']!r}"
        return f"{key}: {first['msg'].removeprefix('Value error, ')}{found}"
    schema = kind.model_json_schema()
    known = list(_known_keys(schema, schema.get("$defs", {})))
    misplaced = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"unknown key `{key}`; did you mean `{(misplaced or difflib.get_close_matches(key, known, 1, 0))[0]}`?"


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        values = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML; mend it: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict | None):
        raise ConfigError(f"{path}: not a config; write `key: value` lines")
    return values or {}


def merged(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with the `overrides` that were given, group by group."""
    result = dict(values)
    for key, value in overrides.items():
        if isinstance(value, dict) and isinstance(result.get(key, {}), dict):
            if group := merged(result.get(key, {}), value):
                result[key] = group
        elif value is not None:
            result[key] = value
    return result


def validated(kind: type[AnySettings], values: Mapping[str, Any], source: object) -> AnySettings:
    """The values as settings of this kind. A mistake is raised as a `ConfigError` that names the source."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise ConfigError(f"{source}: {_explain(error, kind)}") from None


def as_given(config: Settings) -> dict[str, Any]:
    """The settings that were chosen, without the defaults."""
    return config.model_dump(mode="json", by_alias=True, exclude_unset=True)
