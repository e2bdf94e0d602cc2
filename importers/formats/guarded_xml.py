"""XML without entities, within our limits and with line numbers: as events, or as a tree of ElementTree's elements."""

import re
from collections.abc import Callable
from typing import cast
from xml.etree import ElementTree
from xml.parsers import expat

from ...base import limits
from ...base.errors import InputError, LimitError, shown
from ...network.formats.document import Source

_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^>]*>|\]>)*+<(?:[\w.-]+:)?([\w.-]+)[\s/>]", re.DOTALL)
_OTHER_CODE_PAGE = re.compile(
    r"""\s*<\?xml[^>]*encoding=["'](iso-8859-(?!1\b)\d+|windows-(?!1252)\d+)""", re.IGNORECASE
)


def root_tag(source: Source) -> str | None:
    """The tag of the first element, if the file starts with one."""
    start = _ROOT.match(source.head)
    return start[1] if start else None


class Parser:
    """Walks one file. Tags come without their namespace prefix."""

    def __init__(self, source: Source) -> None:
        declared = _OTHER_CODE_PAGE.match(source.text)
        if declared and not source.text.isascii():  # Its letters would pass for those of Windows-1252.
            raise InputError(
                f"{source.name}:1: the encoding {declared[1]} is not read; save it as UTF-8, and declare that"
            )
        self._name = source.name
        self._body = source.text.lstrip()  # XML allows nothing before its declaration.
        self._skipped_lines = source.text.count("\n", 0, len(source.text) - len(self._body))
        self._expat = expat.ParserCreate("utf-8")  # The text is decoded already, whatever its declaration says.
        self._expat.buffer_text = True
        # An entity can expand without bound, or name another file.
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.SkippedEntityHandler = self._refuse_entity

    @property
    def where(self) -> str:
        """The file, and the line that the walk has come to."""
        return f"{self._name}:{self._expat.CurrentLineNumber + self._skipped_lines}"

    def walk(
        self,
        start: Callable[[str, dict[str, str]], object],
        text: Callable[[str], object],
        end: Callable[[str], object],
    ) -> None:
        """Call these for each opening tag with its fields, each run of text and each closing tag."""
        open_tags: list[str] = []

        def enter(prefixed_tag: str, fields: dict[str, str]) -> None:
            if len(open_tags) >= limits.NESTING:
                raise LimitError(f"{self.where}: nesting is deeper than the limit of {limits.NESTING} levels")
            open_tags.append(prefixed_tag.rpartition(":")[2])
            start(open_tags[-1], fields)

        self._expat.StartElementHandler = enter
        self._expat.CharacterDataHandler = text
        self._expat.EndElementHandler = lambda _: end(open_tags.pop())
        try:
            self._expat.Parse(self._body.encode(), True)
        except expat.ExpatError as error:
            where = f"{self._name}:{error.lineno + self._skipped_lines}"
            cause = expat.ErrorString(error.code)
            raise InputError(f"{where}: not valid XML: {cause}; the file may be cut off or edited by hand") from None

    def _refuse_entity(self, entity: str, *_: object) -> None:
        raise LimitError(f"{self.where}: the XML entity {shown(entity)} is not allowed; write out its text")


class _PlacedElement(ElementTree.Element):
    __slots__ = ("where",)
    where: str


def tree_of(source: Source) -> ElementTree.Element:
    """The file's root element."""
    limits.enforce_in_file(source.text.count("<"), limits.VALUES, "values", source.name)
    parser, builder = Parser(source), ElementTree.TreeBuilder(element_factory=_PlacedElement)

    def start(tag: str, fields: dict[str, str]) -> None:
        cast(_PlacedElement, builder.start(tag, fields)).where = parser.where

    parser.walk(start, builder.data, builder.end)
    return builder.close()


def place_of(element: ElementTree.Element) -> str:
    """The file and the line of an element from `tree_of`."""
    return cast(_PlacedElement, element).where


def text_at(element: ElementTree.Element, path: str = ".") -> str:
    """The text of the first element at this path, without white space around it. It is empty if there is none."""
    return element.findtext(path, "").strip()
