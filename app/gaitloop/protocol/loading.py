"""Finds and reads paradigm files."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gaitloop.errors import GaitloopError, explain
from gaitloop.files import bundled, read_text
from gaitloop.protocol.paradigm import PARADIGM_VERSION, Paradigm


def bundled_paradigms() -> list[str]:
    return sorted(path.stem for path in bundled("paradigms").glob("*.toml"))


def load_paradigm(name_or_path: str | Path) -> Paradigm:
    """A bundled paradigm by its name, or any paradigm by the path of its file."""
    path = Path(name_or_path)
    if str(name_or_path) in bundled_paradigms():
        path = bundled("paradigms") / f"{name_or_path}.toml"
    elif not path.is_file():
        raise GaitloopError(
            f"There is no paradigm '{name_or_path}'. Give the path of a TOML file, or one of: "
            f"{', '.join(bundled_paradigms())}."
        )
    try:
        content = tomllib.loads(read_text(path, "paradigm file", limit_mb=1))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise GaitloopError(
            f"{path} is not valid TOML: {error}. Put text in straight double quotes, and write "
            "numbers with a decimal point."
        ) from error
    if content.get("version", PARADIGM_VERSION) != PARADIGM_VERSION:
        raise GaitloopError(
            f"{path} has version = {content['version']!r}, and this release reads version "
            f"{PARADIGM_VERSION}. Update Gaitloop."
        )
    return check_paradigm(content, str(path))


def check_paradigm(content: dict[str, Any], owner: str) -> Paradigm:
    try:
        return Paradigm.model_validate(content)
    except ValidationError as error:
        raise GaitloopError(f"{owner}: {explain(error)}.") from error


def with_form(paradigm: Paradigm, name: str, **changes: object) -> Paradigm:
    """A copy with some settings of one form changed, and checked as a file would be."""
    paradigm.form(name)
    content = paradigm.model_dump()
    content["forms"][name].update(changes)
    return check_paradigm(content, paradigm.title)
