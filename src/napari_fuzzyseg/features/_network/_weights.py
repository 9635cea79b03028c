"""The fixed list of networks, and where their weights come from."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

FILE_NAME = "model.safetensors"
FOLDER_VARIABLE = "FUZZYSEG_WEIGHTS"


class Network(NamedTuple):
    sha256: str
    width: int  # of a token
    heads: int


# Nothing else is ever fetched, whatever a model file names.
NETWORKS = {
    "facebook/dinov2-small": Network(
        "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1", width=384, heads=6
    ),
}


def checked_weights(name: str, report: Callable[[float], None]) -> bytes:
    """From the folder that FUZZYSEG_WEIGHTS names, or else from the hub and its cache."""
    folder = os.environ.get(FOLDER_VARIABLE)
    path = Path(folder).expanduser() / FILE_NAME if folder else _from_hub(name, report)
    if not path.is_file():
        raise ValueError(
            f"There is no {FILE_NAME} in {folder}, which {FOLDER_VARIABLE} names. Copy it there "
            f"from https://huggingface.co/{name}, or unset the variable to download it."
        )
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != NETWORKS[name].sha256:
        raise ValueError(
            f"{path} does not hold the published weights of {name}: its checksum differs. Delete "
            f"it, and get {FILE_NAME} again from https://huggingface.co/{name}."
        )
    return content


class _Stopped(BaseException):
    """Carries what `report` raised through the hub's code, which retries after an Exception."""


def _from_hub(name: str, report: Callable[[float], None]) -> Path:
    import huggingface_hub
    from huggingface_hub.utils import tqdm

    class Progress(tqdm):
        done = 0.0

        def update(self, n: float | None = 1) -> bool | None:
            self.done += n or 0
            try:
                report(min(1.0, self.done / (self.total or float("inf"))))
            except Exception as error:
                raise _Stopped(error) from None
            return super().update(n)

    if isinstance(cached := huggingface_hub.try_to_load_from_cache(name, FILE_NAME), str):
        return Path(cached)
    try:
        return Path(huggingface_hub.hf_hub_download(name, FILE_NAME, tqdm_class=Progress))
    except _Stopped as stopped:
        raise stopped.args[0] from None
    except Exception as error:  # Each transport has its own errors.
        raise ValueError(
            f"The weights of {name} could not be downloaded ({type(error).__name__}). Check the "
            f"connection and try again. Or copy {FILE_NAME} from https://huggingface.co/{name} "
            f"into a folder, and set the environment variable {FOLDER_VARIABLE} to that folder."
        ) from error
