"""A curve in a notebook: a table and an SVG chart, with no script and nothing to fetch."""

from html import escape

import numpy as np

from curvestream.arrays import Floats
lazy from curvestream.client.curve import YieldCurve

_WIDTH, _HEIGHT = 480, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 468, 30, 274
_TICKS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "20Y": 20, "30Y": 30}
# Each shows on a light and on a dark background.
_QUOTED, _ZERO, _FORWARD = "#2f7ed8", "#1a9e77", "#d9822b"
_DOUBTS = {
    "repaired": "Set aside, and filled in from the other quotes",
    "carried": "No quote could be used, so this is the last good curve. Set aside",
}


def curve_html(curve: YieldCurve) -> str:
    about = f"{curve.date} · {curve.method} · {curve.status} · quality {curve.quality}"
    about += " · thin" * curve.thin
    doubt = ""
    if curve.quality in _DOUBTS:
        names = ", ".join(curve.set_aside[:20]) + (", …" if curve.set_aside[20:] else "")
        doubt = f"<br>{_DOUBTS[curve.quality]}: {escape(names)}"
    table = curve.to_frame().rename_axis(None).to_html(float_format="{:.4f}".format, border=0)
    return (
        # The classes keep MathJax from reading a name between dollar signs as a formula.
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(curve.market)}</strong> {escape(about)}{doubt}</p>"
        '<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:flex-start">'
        f"{_chart(curve)}{table}</div></div>"
    )


def _chart(curve: YieldCurve) -> str:
    """Maturities are spaced by their root, so that the short end has room."""
    years = np.linspace(np.sqrt(1 / 12), np.sqrt(30), 150) ** 2
    lower, upper = curve.band("quoted", years)
    lines = {
        "forward": (_FORWARD, curve.forward(years)),
        "zero": (_ZERO, curve.zero(years)),
        "quoted, with its 95% band": (_QUOTED, curve.quoted(years)),
    }
    levels = _round_levels(np.concatenate([lower, upper, *(rates for _, rates in lines.values())]))

    def x(at: Floats | float) -> Floats:
        return np.asarray(np.interp(np.sqrt(at), np.sqrt(years[[0, -1]]), [_LEFT, _RIGHT]))

    def y(rate_pct: Floats | float) -> Floats:
        return np.asarray(np.interp(rate_pct, levels[[0, -1]], [_BOTTOM, _TOP]))

    def points(at: Floats, rates_pct: Floats) -> str:
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x(at), y(rates_pct), strict=True))

    parts = [
        f'<path d="M{_LEFT} {y(level):.1f}H{_RIGHT}" stroke="currentColor" opacity="0.15"/>'
        f'<text x="{_LEFT - 6}" y="{y(level) + 4:.1f}" text-anchor="end">{level + 0:.6g}%</text>'
        for level in levels
    ]
    parts += [
        f'<text x="{x(at):.1f}" y="{_BOTTOM + 18}" text-anchor="middle">{tenor}</text>'
        for tenor, at in _TICKS.items()
    ]
    band = f"{points(years, upper)} {points(years[::-1], lower[::-1])}"
    parts.append(f'<polygon points="{band}" fill="{_QUOTED}" opacity="0.2"/>')
    for place, (name, (colour, rates_pct)) in enumerate(lines.items()):
        parts.append(
            f'<polyline points="{points(years, rates_pct)}" fill="none" stroke="{colour}" '
            f'stroke-width="2"/><text x="{_LEFT + 80 * place}" y="14" fill="{colour}">{name}</text>'
        )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" width="{_WIDTH}" style="max-width:100%" role="img" '
        'aria-label="Rates by maturity" fill="currentColor" font-family="sans-serif" '
        f'font-size="12">{"".join(parts)}</svg>'
    )


def _round_levels(rates_pct: Floats) -> Floats:
    """About six round numbers that span the rates."""
    low, high = np.nanmin(rates_pct) - 0.01, np.nanmax(rates_pct) + 0.01
    steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
    step = steps[steps >= (high - low) / 6][0]
    return np.asarray(step * np.arange(np.floor(low / step), np.ceil(high / step) + 1))
