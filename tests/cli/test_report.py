import numpy as np

from napari_fuzzyseg import Segmenter


def test_the_models_channels_are_picked_by_name(lab, run, monkeypatch):
    pixels = lab.bands(3)
    model = Segmenter("liram", weighting="fine")
    model.fit(pixels[:2], lab.strokes, "CYX", channel_names=["DAPI", "GFP"]).save("m")
    lab.save("b.tif", pixels[::-1], Channel={"Name": ["Cy5", "GFP", "DAPI"]})
    drawn = {}
    monkeypatch.setattr("napari_fuzzyseg.plots.write_report", lambda *_, **kw: drawn.update(kw))
    run("report", "m", "--image", "b.tif")
    np.testing.assert_array_equal(drawn["image"][:, :, :], pixels[:2])
