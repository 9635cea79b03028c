"""The contact sheet as one HTML page, which needs no other file and runs no script."""

import base64
from html import escape
from pathlib import Path

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg.color import to_hex
from napari_fuzzyseg.segment import Segmenter, model_of

from ._outcome import Outcome, Report

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Contact sheet</title>
<style>
:root {{ color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif; }}
body {{ margin: 1.5rem; overflow-wrap: anywhere; }}
main {{ display: grid; gap: 1.5rem; grid-template-columns: repeat(auto-fill, minmax(22rem, 1fr)); }}
figure {{ margin: 0; }}
img {{ width: 50%; max-height: 20rem; object-fit: contain; }}
.swatch {{ display: inline-block; width: 1em; height: 1em; vertical-align: -.1em; }}
.warning {{ border-left: 4px solid #e69f00; margin: .3rem 0; padding-left: .5rem; }}
</style>
<h1>Contact sheet</h1>
<p>{count} of {total} images were classified into: {classes}.
Images unlike those of training come first, and then the most doubtful.
Paint on the first few, train, and run again.</p>
{failures}
<main>
{figures}
</main>
</html>
"""


def write_sheet(path: Path, report: Report, model: Segmenter) -> None:
    failures = (
        f'<p class="warning"><b>{escape(own.name)}</b> failed: {escape(str(own.error))}</p>'
        for own in report.failed
    )
    page = _PAGE.format(
        count=len(report.by_doubt),
        total=len(report.outcomes),
        classes=_legend(model),
        failures="\n".join(failures),
        figures="\n".join(map(_figure, report.by_doubt)),
    )
    with replacing(path) as partial:
        partial.write_text(page, "utf-8", errors="backslashreplace")


def _legend(segmenter: Segmenter) -> str:
    """In the colours of the pictures, which show likeness and are not those of the strokes."""
    model = model_of(segmenter)
    return ", ".join(
        f'<span class="swatch" style="background: {to_hex(rgb)}"></span> {escape(name)}'
        for rgb, name in zip(model.shown_colors, model.class_names, strict=True)
    )


def _figure(outcome: Outcome) -> str:
    pictures = "".join(
        f'<img alt="{what}" src="data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}">'
        for what, jpeg in zip(("The image", "Its result"), outcome.thumbnail or (), strict=False)
    )
    facts = f"Doubt {outcome.doubt or 0:.1%}"
    if outcome.n_objects is not None:
        facts += f", {outcome.n_objects:,} object{'s' * (outcome.n_objects != 1)}"
    notes = "".join(f'<p class="warning">{escape(text)}</p>' for text in outcome.warnings)
    caption = f"<b>{escape(outcome.name)}</b><br>{facts}{notes}"
    return f"<figure>{pictures}<figcaption>{caption}</figcaption></figure>"
