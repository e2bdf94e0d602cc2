"""sympy symbols for rates and queues, and LaTeX in which users' names stay text."""

from typing import Any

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


def latex(expression: Any) -> str:
    """An expression in these symbols, for a LaTeX document that loads amsmath."""
    import sympy

    names = {}
    for symbol in expression.free_symbols:
        head, bracket, name = symbol.name.partition("[")
        if bracket:
            text = "".join(_ESCAPES.get(character, character) for character in name[:-1])
            names[symbol] = (r"\lambda" if head == "lambda" else r"\hat{q}") + rf"_{{\text{{{text}}}}}"
    return str(sympy.latex(expression, symbol_names=names))
