"""sympy symbols for rates and queues, and LaTeX in which users' names stay text."""

from collections.abc import Callable
from typing import Any

from ...network.naming import Naming

Subscript = Callable[[str, str], str]
"""Takes a symbol's head, `lambda` or `q`, and what stands between its brackets. Gives what to show there."""

_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": r"\textless{}", ">": r"\textgreater{}"}
_ESCAPES |= {character: "\\" + character for character in "#$%&_{}"}


def rate_symbol(flow: str) -> Any:
    """The symbol `lambda[flow]`."""
    import sympy

    return sympy.Symbol(f"lambda[{flow}]")


def shadow_symbol(link: str, hop: int = 0) -> Any:
    """The symbol `q[link]`, or `q[link,hop]` for a per-hop queue."""
    import sympy

    return sympy.Symbol(f"q[{link},{hop}]" if hop else f"q[{link}]")


def subscripts(names: Naming) -> Subscript:
    """Subscripts in which flows and links have their names for people."""

    def subscript(head: str, inside: str) -> str:
        if head == "lambda":
            return names.flow_alone(inside)
        link, comma, hop = (inside, "", "") if inside in names.scenario.link_by_id else inside.rpartition(",")
        return f"{names.link(link)}{comma}{hop}"

    return subscript


def plain(expression: Any, subscript: Subscript) -> str:
    """An expression in these symbols as text."""
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):  # type: ignore[misc]
        def _print_Symbol(self, symbol: Any) -> str:
            head, bracket, name = symbol.name.partition("[")
            return f"{head}[{subscript(head, name[:-1])}]" if bracket else str(head)

    return str(Printer().doprint(expression))


def latex(expression: Any, subscript: Subscript = lambda head, inside: inside) -> str:
    """The same for a LaTeX document that loads amsmath."""
    import sympy

    names = {}
    for symbol in expression.free_symbols:
        head, bracket, name = symbol.name.partition("[")
        if bracket:
            text = "".join(_ESCAPES.get(character, character) for character in subscript(head, name[:-1]))
            names[symbol] = (r"\lambda" if head == "lambda" else r"\hat{q}") + rf"_{{\text{{{text}}}}}"
    return str(sympy.latex(expression, symbol_names=names))
