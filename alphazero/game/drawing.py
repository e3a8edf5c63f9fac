"""A board as an SVG picture, which a notebook shows."""

import math
from collections.abc import Iterator, Mapping, Sequence

from alphazero.game.rules import BLACK, EMPTY

_PIXELS_A_POINT = 28
_FAINTEST_HEAT = 0.01  # As a share of the strongest


class Svg(str):
    """The text of a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


def _text(x: float, y: float, text: object, colour: str = "black") -> str:
    return f'<text x="{x}" y="{y + 0.14:.2f}" fill="{colour}">{text}</text>'


def _grid(size: int) -> Iterator[str]:
    last = size - 1
    lines = "".join(f"M0 {index}H{last}M{index} 0V{last}" for index in range(size))
    yield f'<path d="{lines}" stroke="#8a6a2f" stroke-width="0.04"/>'
    for index in range(size):
        yield _text(index, size - 0.15, chr(ord("a") + index))
        yield _text(-0.85, last - index, index + 1)


def board_svg(
    size: int, stones: Sequence[int], moves: Sequence[int], heat: Mapping[int, float]
) -> Svg:
    """Stones carry the numbers of their moves. Heat is red above zero, and blue below."""
    parts = list(_grid(size))
    numbers = {move: number for number, move in enumerate(moves, 1)}
    for point, stone in enumerate(stones):
        if stone != EMPTY:
            x, y = point % size, size - 1 - point // size
            fill, ink = ("black", "white") if stone == BLACK else ("white", "black")
            edge = 'stroke="black" stroke-width="0.03"'
            parts.append(f'<circle cx="{x}" cy="{y}" r="0.45" fill="{fill}" {edge}/>')
            parts.append(_text(x, y, numbers[point], ink))
    heat = {point: value for point, value in heat.items() if value and math.isfinite(value)}
    strongest = max(map(abs, heat.values()), default=1.0)
    for point, value in heat.items():
        if (share := abs(value) / strongest) >= _FAINTEST_HEAT:
            left, top = point % size - 0.4, size - 1.4 - point // size
            fill = (
                f'fill="{"#d6302b" if value > 0 else "#2166ac"}" opacity="{0.9 * share**0.5:.2f}"'
            )
            square = f'x="{left:.1f}" y="{top:.1f}" width="0.8" height="0.8" rx="0.15"'
            parts.append(f"<rect {square} {fill}><title>{value:.3g}</title></rect>")
    side, pixels = size + 1, _PIXELS_A_POINT * (size + 1)
    return Svg(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{pixels}" height="{pixels}" '
        f'viewBox="-1.35 -0.65 {side} {side}" font-size="0.42" font-family="sans-serif" '
        f'text-anchor="middle"><rect x="-1.35" y="-0.65" width="{side}" height="{side}" '
        f'fill="#e3bd7a"/>{"".join(parts)}</svg>'
    )
