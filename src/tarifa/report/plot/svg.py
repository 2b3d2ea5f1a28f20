"""Elements of SVG. Text is always escaped."""

from html import escape

GREY = "#6b7280"
INK = "#1c2430"
FONT_SIZE = 8.5
LETTER_WIDTH = 5.0  # a little over the mean, at that size
_LINE_HEIGHT = 1.2


def _written(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else escape(str(value))


def element(name: str, content: str = "", /, **attributes: object) -> str:
    """An underscore in an attribute's name stands for a hyphen. One that is None is left out."""
    written = "".join(
        f' {key.replace("_", "-")}="{_written(value)}"' for key, value in attributes.items() if value is not None
    )
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def text(
    words: str,
    x: float,
    y: float,
    anchor: str = "middle",
    turn: int = 0,
    colour: str | None = None,
    size: float | None = None,
) -> str:
    """`y` is the middle of its first line. It is turned about its anchor, anticlockwise, by `turn` degrees."""
    height = size or FONT_SIZE
    lines = [
        element("tspan", escape(line), x=0, y=(0.35 + _LINE_HEIGHT * number) * height)
        for number, line in enumerate(words.split("\n"))
        if line
    ]
    place = f"translate({x:.1f} {y:.1f})" + (f" rotate({-turn})" if turn else "")
    return (
        element("text", "".join(lines), transform=place, text_anchor=anchor, fill=colour, font_size=size)
        if lines
        else ""
    )


def stroke(path: str, colour: str = GREY, width: float = 0.8, **more: object) -> str:
    return element("path", d=path, fill="none", stroke=colour, stroke_width=width, **more) if path else ""
