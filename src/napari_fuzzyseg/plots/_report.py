"""All views of a model as one HTML page that loads nothing else."""

import base64
import io
import os
from functools import partial
from html import escape
from pathlib import Path

from napari_fuzzyseg._core import Array, replacing
from napari_fuzzyseg.segment import Segmenter, model_of, trained_state

from ._map import TITLES
from ._pixels import PIXEL_VIEWS, plot_pixels
from ._views import VIEWS, View

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="generator" content="napari-fuzzyseg">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 90rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
th { text-align: left; vertical-align: top; padding-right: 1.5rem; white-space: nowrap }
i { display: inline-block; width: .9em; height: .9em; margin-right: .3em; border-radius: 50%;
    border: 1px solid #888 }
td span { display: inline-block; margin-right: 1em }
main { display: grid; gap: 1.5rem; margin-top: 2rem;
       grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; padding: .8rem; border: 1px solid #ddd; border-radius: 6px }
img { width: 100% }
figcaption { color: #555 }
</style>
"""
_MEASURES = {
    "quantization_error": "Quantisation error",
    "topographic_error": "Topographic error",
    "topographic_product": "Topographic product",
    "rsd": "RSD",
    "partition_coefficient": "Partition coefficient",
    "meshes": "Meshes",
}


def write_report(
    segmenter: Segmenter,
    path: str | os.PathLike[str],
    *,
    title: str = "fuzzyseg model",
    image: Array | None = None,
    axes: str | None = None,
) -> None:
    """Write every view as one self-contained page. With `image`, its middle is shown too."""
    model, views = model_of(segmenter), []
    if image is not None:
        views = [
            View(name, partial(plot_pixels, image=image, show=show, axes=axes), caption)
            for show, (name, caption) in PIXEL_VIEWS.items()
            if show != "unlike" or not model.facts.get("explored")
        ]
    views += [v for v in VIEWS if v.title != TITLES["image"] or model.appearance is not None]
    rows = "".join(f"<tr><th>{name}<td>{cell}\n" for name, cell in _summary(segmenter).items())
    figures = "".join(_figure(view, segmenter) for view in views)
    page = (
        f"{_HEAD}<title>{escape(title)}</title>\n<h1>{escape(title)}</h1>\n"
        f"<table>\n{rows}</table>\n<main>\n{figures}</main>\n</html>\n"
    )
    with replacing(path) as unfinished:
        unfinished.write_text(page, "utf-8", errors="replace")


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return b'name="generator" content="napari-fuzzyseg"' in file.read(500)


def _summary(segmenter: Segmenter) -> dict[str, str]:
    """Rows of the table, as HTML."""
    model, settings = trained_state(segmenter)
    texts = {
        "Method": settings.method,
        "Explored on"
        if model.facts.get("explored")
        else "Trained on": f"{model.source.dtype} images with axes {model.source.axes}",
        "Channels": ", ".join(model.source.channel_names or [str(model.n_channels)]),
        "Prototypes": "{} in {} dimensions".format(*model.classifier.prototypes.shape),
    }
    for key, name in _MEASURES.items():
        if isinstance(model.facts.get(key), int | float):
            texts[name] = f"{model.facts[key]:.3g}"
    classes = "".join(
        f'<span><i style="background: {escape(color)}"></i>{escape(name)}</span>'
        for name, color in zip(model.class_names, model.class_colors, strict=True)
    )
    return {"Classes": classes} | {name: escape(text) for name, text in texts.items()}


def _figure(view: View, segmenter: Segmenter) -> str:
    png = io.BytesIO()
    view.draw(segmenter).savefig(png, format="png", dpi=110, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return (
        f'<figure><img alt="{escape(view.title)}" src="{source}">'
        f"<figcaption>{escape(view.caption)}</figcaption></figure>\n"
    )
