"""A changed model file either works or is refused. FUZZYSEG_FUZZ_CASES sets how many are tried."""

import io
import json
import os
import random
import zipfile
from collections import Counter

import numpy as np

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Stack
from napari_fuzzyseg._engine import classify_box

CASES = int(os.environ.get("FUZZYSEG_FUZZ_CASES", "600"))
NUMBERS = [0, -1, 1, 2, 7, 0.5, 1e-8, 1e-300, 9e8, -9e8, 1e300, np.nan, np.inf]
VALUES = [
    *NUMBERS,
    2**64,
    10**400,
    None,
    True,
    "",
    "ZYX",
    "\ud800",
    "../x",
    [],
    {},
    [[1]],
    {"X": 1},
]


def changed_bytes(content, chance):
    at = chance.choice([chance.randrange(len(content)), chance.randrange(100)])
    at = chance.choice([at, max(0, len(content) - at * 10)])
    skipped = chance.choice([0, 1, 1, 1, 4, len(content)])
    return content[:at] + chance.randbytes(chance.choice([0, 1, 1, 4])) + content[at + skipped :]


def changed_json(value, chance):
    if not value or not isinstance(value, dict | list) or chance.random() < 0.1:
        return chance.choice(VALUES)
    key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if chance.random() < 0.1:
        del value[key]
    else:
        value[key] = changed_json(value[key], chance)
    return value


def changed_array(content, chance):
    array = np.load(io.BytesIO(content))
    spoilt = array.copy()
    spoilt.flat[chance.randrange(array.size)] = chance.choice(NUMBERS)
    with np.errstate(all="ignore"):
        scaled = array * chance.choice(NUMBERS)
    reshaped = [array.T.copy(), array[1:], array[..., :0], array[None], array.sum(), array > 0]
    stream = io.BytesIO()
    np.save(stream, chance.choice([spoilt, scaled, chance.choice(reshaped)]))
    return stream.getvalue()


def changed_file(content, chance):
    if chance.random() < 0.15:
        return changed_bytes(content, chance)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    names = {chance.choice(["model.json", *chance.sample(list(members), 2)]) for _ in range(2)}
    for name in sorted(names)[: chance.choice([1, 1, 2])]:
        luck = chance.random()
        if luck < 0.05:
            del members[name]
        elif luck < 0.25:
            members[name] = changed_bytes(members[name], chance)
        elif name == "model.json":
            members[name] = json.dumps(changed_json(json.loads(members[name]), chance))
        else:
            members[name] = changed_array(members[name], chance)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return stream.getvalue()


def test_a_changed_model_works_or_is_refused(model_files, bands, tmp_path):
    originals, outcomes = [path.read_bytes() for path in model_files], Counter()
    path = tmp_path / "changed.fuzzyseg"
    for seed in range(CASES):
        chance = random.Random(seed)
        path.write_bytes(changed_file(chance.choice(originals), chance))
        try:
            segmenter = Segmenter.load(path)
        except ValueError as error:
            assert "changed.fuzzyseg" in str(error), seed
            outcomes["refused"] += 1
            continue
        model = segmenter._model
        pixels = bands[0][: model.n_channels, None, :6]
        tile = classify_box(
            model, Stack(pixels, "CZYX"), 0, (slice(0, 1), slice(0, 6), slice(0, 48))
        )
        assert ((tile.memberships >= 0) & (tile.memberships <= 1)).all(), seed
        assert np.isin(tile.labels, model.classes).all(), seed
        assert "\ud800" not in "".join(segmenter.class_names_.values()), seed
        outcomes["opened"] += 1
    assert min(outcomes["opened"], outcomes["refused"]) > CASES / 10
    assert list(tmp_path.iterdir()) == [path]
