"""A chart of ratios, as SVG. On its logarithmic scale, a loss is as long as a win of its size."""

import html
import math

from harness import times_over

WIDTH, LABELS, MARGIN, ROW = 720, 270, 60, 26
WIN, LOSS = "#2a7f62", "#c0392b"


def draw_ratios(title: str, ratios: dict[str, float]) -> str:
    low = math.floor(math.log10(min(1, *ratios.values())))
    high = max(math.ceil(math.log10(max(ratios.values()))), 1)
    bottom = ROW * (len(ratios) + 1.5)

    def place(ratio: float) -> float:
        return LABELS + (WIDTH - LABELS - MARGIN) * (math.log10(ratio) - low) / (high - low)

    def text(x: float, y: float, anchor: str, words: str) -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{html.escape(words)}</text>'

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + ROW:.0f}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(LABELS, ROW - 6, "start", title),
    ]
    for tick in (10**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{place(tick):.0f} {ROW + 6}V{bottom:.0f}" stroke="#ccc"/>')
        parts.append(text(place(tick), bottom + 16, "middle", f"{tick:g}x"))
    for row, (name, ratio) in enumerate(ratios.items(), 2):
        y, end = ROW * row, place(ratio)
        bar = f"M{place(1):.0f} {y}H{end:.0f}"
        parts.append(f'<path d="{bar}" stroke="{WIN if ratio >= 1 else LOSS}" stroke-width="16"/>')
        parts.append(text(LABELS - 8, y + 4, "end", name))
        parts.append(text(max(end, place(1)) + 6, y + 4, "start", times_over(ratio)))
    return "\n".join([*parts, "</svg>\n"])
