"""Options from a TOML file."""

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from xinfo.cli.options import FAMILIES
from xinfo.core.errors import InputError, check_choice, suggestion


def read_config(
    path: str, command: str, commands: Collection[str], known: Collection[str]
) -> list[dict[str, Any]]:
    """The keys at the top, which hold for any command, and then those under [its-name]."""
    try:
        content = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"Cannot read {path}: it is not valid TOML ({error}).") from error
    content = _underscored(content)
    sections = {name: content.pop(name) for name in commands if name in content}
    if not all(isinstance(section, Mapping) for section in sections.values()):
        raise InputError(f"{path}: a command's name must head a table, as in [transfer-entropy].")
    layers = [_flattened(content), _flattened(_underscored(sections.get(command, {})))]
    for name in layers[0] | layers[1]:
        if name not in known:
            raise InputError(
                f"{path}: {command.replace('_', '-')} has no option {name!r}."
                + suggestion(name, known)
            )
    return layers


def overridden(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """An estimator or null that is replaced takes its options with it. Selections add up."""
    for family in FAMILIES:
        if family.option in later and later[family.option] != earlier.get(family.option):
            name, own = later[family.option], family.options()
            is_implied = family.option not in earlier and name in list(family.classes)
            kept = family.fields_of(name) if is_implied else {}
            earlier = {key: one for key, one in earlier.items() if key not in own or key in kept}
    options = earlier | later
    if "select" in earlier and "select" in later:
        replaced = dict(later["select"])
        kept_pairs = [pair for pair in earlier["select"] if pair[0] not in replaced]
        options["select"] = kept_pairs + later["select"]
    return options


def _underscored(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key.replace("-", "_"): value for key, value in table.items()}


def _flattened(options: dict[str, Any]) -> dict[str, Any]:
    """estimator = {name = "ksg", neighbors = 8} as the two options that it stands for."""
    for family in FAMILIES:
        if isinstance(options.get(family.option), Mapping):
            fields = _underscored(options[family.option])
            name = options[family.option] = fields.pop("name", None)
            check_choice(f"{family.option}.name", name, family.classes)
            by_field = {field.name: option for option, field in family.fields_of(name).items()}
            for field, value in fields.items():
                check_choice(f"{family.option}.{field}", field, by_field)
                options[by_field[field]] = value
    return options
