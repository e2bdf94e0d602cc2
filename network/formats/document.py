"""YAML and JSON as dictionaries and lists whose scalars keep the text that was typed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...base.errors import InputError
from .json_syntax import is_meant_as_json, json_line, parse_json, starts_like_json, syntax_error
from .yaml_syntax import parse_yaml, yaml_line


class Document:
    """A parsed file. `value` holds no lines: they are looked up in the text, and only when an error needs one."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._text = text
        self._is_json = starts_like_json(text)
        self.value: Any = None
        if self._is_json:
            try:
                self.value = parse_json(text, name)
            except json.JSONDecodeError as error:
                if is_meant_as_json(text, name):
                    raise syntax_error(error, name) from None
                self._is_json = False
        if not self._is_json:
            self.value = parse_yaml(text, name)

    @contextmanager
    def locating(self, placed_only: bool = False) -> Iterator[None]:
        """Put the file and the line in front of any input error raised inside, or of those that name a place."""
        try:
            yield
        except InputError as error:
            if placed_only and not error.place:
                raise
            line = (json_line if self._is_json else yaml_line)(self._text, error.place)
            raise type(error)(f"{self.name}:{line}: {error}") from None
