"""QuPath's GeoJSON and Labkit's labelings."""

import gzip
import json
import pickle
import unicodedata
import zipfile

import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st
from skimage.measure import points_in_poly

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import read_strokes
from napari_fuzzyseg.io._strokes import _json, _target
from napari_fuzzyseg.io._strokes._drawing import _outlines


def box(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]


def labeling(shape, **labels):
    interval = {"min": [0] * len(shape), "max": [n - 1 for n in shape[::-1]], "n": len(shape)}
    return {"interval": interval, "labels": labels, "colors": dict.fromkeys(labels, "#00FF7F")}


@pytest.fixture(scope="module")
def read(tmp_path_factory, blank):
    path = tmp_path_factory.mktemp("text") / "Präparat 1.GEOJSON"

    def read(document, image=None, **options):
        path.write_bytes(document if isinstance(document, bytes) else json.dumps(document).encode())
        return read_strokes(path, image or blank("YX", 20, 30), **options)

    return read


def test_every_geometry(read, feature):
    small = feature("Fat", "MultiPolygon", [[box(2, 2, 4, 3)], [box(25, 0, 40, 2)]], [1, 2, 3])
    features = [
        small,
        feature("Tumour", "Polygon", [box(1, 1, 11, 9), box(6, 4, 9, 6)], [255, 0, 0]),
        feature("Fat", "LineString", [[0.5, 15.5], [9.5, 15.5]]),
        feature("Edge", "MultiPoint", [[20.9, 10.1], [21, 12]]),
        feature("Region*", "Polygon", [box(0, 0, 30, 20)]),
    ]
    strokes = read({"type": "FeatureCollection", "features": features})
    expected = np.zeros((20, 30), int)
    expected[1:9, 1:11] = 2
    expected[4:6, 6:9] = 0
    expected[2, 2:4] = expected[:2, 25:] = expected[15, :10] = 1
    expected[10, 20] = expected[12, 21] = 3
    np.testing.assert_array_equal(strokes.labels, expected)
    assert strokes.class_names == {1: "Fat", 2: "Tumour", 3: "Edge"}
    assert strokes.class_colors == {1: "#010203", 2: "#ff0000"}


@given(seed=st.integers(0, 1000), band=st.sampled_from([40, 2**22]))
def test_polygons_match_a_plain_reference_in_any_window(read, feature, seed, band):
    ring = np.random.default_rng(seed).uniform(-5, 35, (9, 2))
    centres = np.indices((20, 30))[::-1].reshape(2, -1).T + 0.5
    expected = points_in_poly(centres, ring).reshape(20, 30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_target, "DENSE_PIXELS", 0)
        patch.setattr(_outlines, "BAND", band)
        labels = read(feature("a", "Polygon", [ring.tolist()])).labels
        np.testing.assert_array_equal(labels, expected)
        np.testing.assert_array_equal(labels[7:, 25:3:-2], expected[7:, 25:3:-2])


def test_old_qupath_exports_and_planes(read, feature, blank):
    shape = feature("x", "Point", [3, 4], z=2, t=1)
    shape["properties"]["classification"] = {"names": ["Tumor", "Positive"], "colorRGB": -3670016}
    strokes = read([shape], blank("ZCTYX", 3, 2, 2, 20, 30))
    assert np.argwhere(strokes.labels).tolist() == [[2, 1, 4, 3]]
    assert (strokes.class_names, strokes.class_colors) == ({1: "Tumor: Positive"}, {1: "#c80000"})


def test_a_name_keeps_its_id_across_files(read, feature):
    points = [feature("New", "Point", [0, 0]), feature("Fat", "Point", [1, 0])]
    strokes = read(points, known_classes={1: "Tumour", 700: "Fat"})
    assert strokes.labels[0, :2].tolist() == [701, 700]


def test_shapes_beside_the_image(read, feature):
    near, far = feature("a", "Point", [1, 1]), feature("b", "Point", [5000, 1])
    with pytest.warns(UserWarning, match="1 of the 2 shapes .* lie outside"):
        assert read([near, far]).labels.sum() == 1
    with pytest.raises(ValueError, match=r"outside the image .*x=5000.*\(20, 30\)"):
        read([far])


@pytest.mark.parametrize("axes", ["ZYX", "TYX"])
def test_labkit_stack(read, blank, axes):
    document = labeling((4, 20, 30), empty=[], cell=[[29, 3, 1], [0, 19, 3]])
    strokes = read(document, blank(axes, 4, 20, 30))
    assert np.argwhere(strokes.labels == 2).tolist() == [[1, 3, 29], [3, 19, 0]]
    assert (strokes.class_names[2], strokes.class_colors[2]) == ("cell", "#00ff7f")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("dialect", ["qupath", "labkit"])
def test_text_as_people_save_it(read, feature, recwarn, dialect, encoding, newline):
    name = 'Gefäß "[µ]"'
    document = feature(name, "Point", [3, 4])
    if dialect == "labkit":
        document = labeling((20, 30), **{name: [[3, 4]]})
    text = f"\n{json.dumps(document, indent=1, ensure_ascii=False)}\n".replace("\n", newline)
    strokes = read(text.encode(encoding))
    assert (strokes.class_names, np.argwhere(strokes.labels).tolist()) == ({1: name}, [[4, 3]])
    assert any("not UTF-8" in str(w.message) for w in recwarn) == (encoding == "cp1252")


def test_a_stray_byte_spoils_no_other_name(read, feature):
    text = json.dumps([feature(n, "Point", [1, 1]) for n in ("Gefäß", "?")], ensure_ascii=False)
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert read(text.encode().replace(b"?", b"\xb5")).class_names == {1: "Gefäß", 2: "µ"}


def test_two_spellings_of_a_name_are_one_class(read, feature):
    names = "Gefäß", unicodedata.normalize("NFD", " Gefäß ")
    assert read([feature(name, "Point", [1, 1]) for name in names]).class_names == {1: "Gefäß"}


def test_compressed_geojson(read, feature, tmp_path):
    text = json.dumps(feature("a", "Point", [3, 4])).encode()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.geojson", text)
        archive.writestr("__MACOSX/._a.geojson", b"\0")
    for packed in gzip.compress(text), (tmp_path / "a.zip").read_bytes():
        assert read(packed).labels[4, 3] == 1


def test_strokes_on_a_slide_stay_sparse_and_train(read, feature, blank):
    side = 200_000

    class Slide:
        shape, dtype = (side, side), np.dtype("u1")

        def __getitem__(self, window):
            rows, columns = (np.arange(side)[part] for part in window)
            return np.uint8(200 * (rows[:, None] > side // 2) + columns % 7)

    shapes = [box(10, 10, 40, 30)], [box(190_000, 150_000, 190_020, 150_020)]
    document = [feature(name, "Polygon", rings) for name, rings in zip("ab", shapes, strict=True)]
    labels = pickle.loads(pickle.dumps(read(document, blank("YX", side, side)).labels))
    assert labels.is_painted_in(np.s_[:20, :20])
    assert not labels.is_painted_in(np.s_[100:140_000, :])
    assert Segmenter("liram").fit(Slide(), labels).classes_.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (b"[" * 1_000_000, "nested deeper"),
        (b'{"a":' * 33 + b"1" + b"}" * 33, "nested deeper"),
        (gzip.compress(b"[]" * 10**6) * 11, "more points than"),
        (b'{"type":\n"Point",}', "line 2"),
        (b"// note\n{}", "line 1"),
        (b"", "is empty"),
        ({"type": "Point"}, "lacks 'coordinates'"),
        ({"setting": 1}, "neither GeoJSON nor"),
        ([], "no shape"),
        ({"type": "Point", "coordinates": [1, float("nan")]}, "coordinate nan"),
        ({"type": "LineString", "coordinates": [[0, 0], [1e9, 0]]}, "longer than the limit"),
        ([{"type": "Point", "coordinates": [1, 1]}] * 200_001, "limit is 200,000"),
        (labeling((20, 30), **{str(n): [] for n in range(256)}), "limit is 255"),
        (labeling((20, 30), a=[[30, 0]]), "outside its image"),
        (labeling((30, 20), a=[]), r"shape \(30, 20\), but image.tif has shape \(20, 30\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, document, cause):
    with pytest.raises(ValueError, match=cause):
        read(document)


def test_copies_of_a_large_shape_are_refused(read, feature, blank):
    with pytest.raises(ValueError, match="limit of 64 times"):
        read([feature("a", "Polygon", [box(0, 0, 8000, 8000)])] * 100, blank("YX", 8000, 8000))


def test_unpacking_stops_at_the_limit(read):
    packed = gzip.compress(b" " * 2**20) * (8 * _json.MAX_TEXT_BYTES // 2**20)
    with pytest.raises(ValueError, match="limit of 128 MiB"):
        read(packed)


@pytest.mark.parametrize("release", ["0.2", "0.4", "script"])
def test_derived_classes_stay_apart(read, feature, release):
    points = [feature("x", "Point", [n, 0]) for n in range(3)]
    kinds = ["Tumor", "Positive"], ["Stroma", "Positive"], ["Stroma", "Positive", "1+"]
    for point, names in zip(points, kinds, strict=True):
        kind = None
        for name in names:
            kind = {"name": name, "colorRGB": -1} | ({"parentClass": kind} if kind else {})
        point["properties"]["classification"] = {"0.2": kind, "script": names}.get(
            release, {"names": names}
        )
    assert list(read(points).class_names.values()) == [": ".join(names) for names in kinds]


@pytest.mark.filterwarnings("error::UserWarning")
def test_objects_nested_in_a_hierarchy(read, feature):
    tumour, core = (feature(name, "Polygon", [box(0, 0, 9, 9)]) for name in ("Tumor", None))
    tumour["properties"]["childObjects"] = [feature("Vessel", "Polygon", [box(2, 2, 4, 4)])]
    core["properties"] = {"objectType": "tmaCore", "name": "A-1", "childObjects": [tumour]}
    root = {"type": "Feature", "geometry": {}}
    root["properties"] = {"objectType": "root", "childObjects": [core]}
    strokes = read({"root": root})
    assert strokes.class_names == {1: "Tumor", 2: "Vessel"}
    assert np.bincount(strokes.labels.ravel())[1:].tolist() == [77, 4]


@pytest.mark.parametrize("given", ["a.tif", "a.tif.labels"])
@pytest.mark.parametrize("dense_pixels", [0, 2**26])
def test_a_labkit_tiff_holds_the_numbers_of_sets(tmp_path, blank, monkeypatch, given, dense_pixels):
    monkeypatch.setattr(_target, "DENSE_PIXELS", dense_pixels)
    values = np.zeros((20, 30), np.int32)
    values[0, :4] = range(4)
    tifffile.imwrite(tmp_path / "a.tif", values)
    sets = [[], ["Label 10"], ["Label 2"], ["Label 10", "Label 2"]]
    (tmp_path / "a.tif.labels").write_text(json.dumps({"labelSets": sets}))
    strokes = read_strokes(tmp_path / given, blank("YX", 20, 30))
    assert strokes.class_names == {1: "Label 2", 2: "Label 10"}
    assert np.asarray(strokes.labels)[0, :5].tolist() == [0, 2, 1, 2, 0]
    (tmp_path / "a.tif.labels").write_text(json.dumps({"labelSets": sets[:3]}))
    with pytest.raises(ValueError, match="do not belong together"):
        np.asarray(read_strokes(tmp_path / given, blank("YX", 20, 30)).labels)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("data.qpdata", b"\xac\xed\0\5t", "QuPath's own data file.*Export objects"),
        ("renamed", b"\xac\xed\0\5t", "QuPath's own data file"),
        ("project.qpproj", b'{"images": []}', "a QuPath project"),
        ("a.classifier", b'{"features": {}}', "Labkit classifier"),
        ("a.XML", b"<Annotations/>", "ImageScope"),
        ("a.json", b'{"annotations": []}', "COCO"),
        ("a.json", b'{"shapes": []}', "LabelMe"),
        ("a.tif.labels", b'{"labelSets": [[]]}', "Give the TIFF"),
    ],
)
def test_other_programs_files_are_refused_by_name(tmp_path, blank, name, content, kind):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=kind):
        read_strokes(tmp_path / name, blank("YX", 20, 30))
