from pathlib import Path

from napari_fuzzyseg import Segmenter


def test_the_models_channels_are_picked_by_name(lab, run):
    pixels = lab.bands(3)
    model = Segmenter("liram", weighting="fine")
    model.fit(pixels[:2], lab.strokes, "CYX", channel_names=["DAPI", "GFP"]).save("m")
    lab.save("same.tif", pixels[:2], Channel={"Name": ["DAPI", "GFP"]})
    lab.save("more.tif", pixels[::-1], Channel={"Name": ["Cy5", "GFP", "DAPI"]})
    for name in "same", "more":
        run("report", "m", "--image", f"{name}.tif", "-o", f"{name}.html")
    assert Path("more.html").read_bytes() == Path("same.html").read_bytes()
