"""A file's text, with the views of it that tell which format it is in."""

import re
from functools import cached_property

from .document import Document
from .json_syntax import starts_like_json

_HEAD_LENGTH = 200_000
_SCENARIO_KEY = re.compile(r"^[^\S\n]*(links|interference|flows)\s*:", re.MULTILINE)
_DOT_START = re.compile(
    r"""(?: \s | /\*.*?\*/ | (?://|\#)[^\n]* )*+  # Comments.
    (?:strict\s+)? (?:di)?graph \b \s*+ (?: "[^"]*+" | [\w.-]++ )?
    (?: \s | /\*.*?\*/ | //[^\n]* )*+ \{""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_WHOLE_OBJECT = re.compile(r'\{\s*"(?:[^{}]|\{[^{}]*+\})*+\}[,;]*')


class Source:
    """The text of a file of unknown format, and the `name` that messages call it by. It is parsed at most once."""

    def __init__(self, text: str, name: str) -> None:
        self.text = text
        self.name = name
        self.head = text[:_HEAD_LENGTH]

    @cached_property
    def lines(self) -> list[str]:
        """The lines of the head, stripped, without empty ones and `#` comments."""
        stripped = (line.strip() for line in self.head.split("\n"))
        return [line for line in stripped if line and not line.startswith("#")]

    @cached_property
    def document(self) -> Document:
        """The text as YAML or JSON. Asking for it raises `InputError` if it is neither."""
        return Document(self.text, self.name)

    @property
    def starts_like_xml(self) -> bool:
        """Whether the first line opens a tag."""
        return bool(self.lines) and self.lines[0].startswith("<")

    @property
    def starts_like_dot(self) -> bool:
        """Whether a graph in Graphviz's language opens, perhaps after comments."""
        return _DOT_START.match(self.head) is not None

    @property
    def starts_with_a_json_line(self) -> bool:
        """Whether the first line is a whole JSON object and more follows, so that the whole is not JSON."""
        return len(self.lines) > 1 and _WHOLE_OBJECT.fullmatch(self.lines[0]) is not None

    @property
    def is_plainly_a_document(self) -> bool:
        """Whether it can only be meant as YAML or JSON. If not, `lines` is not empty."""
        if not self.lines:
            return True
        if self.starts_like_xml or self.starts_like_dot or self.starts_with_a_json_line:
            return False
        return starts_like_json(self.lines[0]) or _SCENARIO_KEY.search(self.head) is not None

    @property
    def holds_a_scenario(self) -> bool:
        """Whether the document has the key `interference`, which every scenario has and no foreign format does."""
        return isinstance(self.document.value, dict) and "interference" in self.document.value
