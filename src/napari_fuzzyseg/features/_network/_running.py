"""Runs a network on windows of an image, and remembers the latest answers."""

import hashlib
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from cachetools import LRUCache

from ._weights import NETWORKS, checked_weights

if TYPE_CHECKING:
    import torch

PATCH = 14  # pixels of the network's input for each token
CACHE_BYTES = 384 * 2**20
_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)

_loaded: "dict[str, torch.nn.Module]" = {}
_answers: LRUCache[object, np.ndarray] = LRUCache(CACHE_BYTES, lambda tokens: tokens.nbytes)
# One window at a time, as torch uses every core. Remembered answers need not wait for that.
_running, _remembering = threading.RLock(), threading.Lock()


def load_network(name: str, report: Callable[[float], None] = lambda _: None) -> "torch.nn.Module":
    with _running:
        if name not in _loaded:
            _loaded[name] = _build(name, report)
        return _loaded[name]


def tokens_of(name: str, window: np.ndarray, grid: tuple[int, int]) -> np.ndarray:
    """The last layer's (rows, columns, width) tokens of a (3, y, x) window of 8-bit pixels."""
    key = name, window.shape, grid, hashlib.blake2b(np.ascontiguousarray(window).data).digest()
    if (tokens := _recall(key)) is None:
        with _running:
            if (tokens := _recall(key)) is None:  # Another thread may have run it meanwhile.
                tokens = run_network(name, window, grid).astype(np.float16)
                with _remembering:
                    _answers[key] = tokens
    return tokens


def run_network(name: str, window: np.ndarray, grid: tuple[int, int]) -> np.ndarray:
    network = load_network(name)
    import torch

    with torch.inference_mode():
        batch = torch.tensor(window[None], device=next(network.parameters()).device) / 255
        size = grid[0] * PATCH, grid[1] * PATCH
        if window.shape[1:] != size:
            batch = torch.nn.functional.interpolate(batch, size, mode="bilinear", antialias=True)
        mean, deviation = batch.new_tensor([_IMAGENET_MEAN, _IMAGENET_DEVIATION])[..., None, None]
        tokens = network((batch - mean) / deviation).last_hidden_state[0, 1:]
        return tokens.reshape(*grid, -1).cpu().numpy()


def _recall(key: object) -> np.ndarray | None:
    with _remembering:
        return _answers.get(key)


def _build(name: str, report: Callable[[float], None]) -> "torch.nn.Module":
    try:
        import safetensors.torch
        import torch
        from transformers import Dinov2Config, Dinov2Model
        from transformers.utils import logging
    except ImportError as error:
        raise ValueError(
            f"The pretrained features need torch and transformers ({error}). Install the extra "
            'with: python -m pip install "napari-fuzzyseg[deep]" (in a checkout, ".[deep]"). '
            'Or use features="filters".'
        ) from error
    weights = safetensors.torch.load(checked_weights(name, report))
    # The architecture is stated here, so that no code or setting comes with the weights.
    sizes = {"hidden_size": NETWORKS[name].width, "num_attention_heads": NETWORKS[name].heads}
    config = Dinov2Config.from_dict(sizes | {"image_size": 518, "patch_size": PATCH})
    shows_bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()  # It would be drawn into logs too, for a blink of work.
    try:
        network = Dinov2Model.from_pretrained(None, config=config, state_dict=weights)
    finally:
        if shows_bars:
            logging.enable_progress_bar()
    device = "cuda" if torch.cuda.is_available() else "cpu"
    return network.to("mps" if torch.backends.mps.is_available() else device).eval()
