"""The panel's colours and words."""

import re

import numpy as np
import pytest
from qtpy.QtWidgets import QAbstractButton, QCheckBox, QComboBox, QLabel, QStyle, QStyleOptionButton
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from superqt import QCollapsible

from napari_fuzzyseg import Segmenter, sample_data
from napari_fuzzyseg.color import to_rgb


def pixels_of(image):
    rows, columns = range(image.height()), range(image.width())
    return np.array([[image.pixelColor(x, y).getRgb()[:3] for x in columns] for y in rows])


def shown_colors(hand):
    return np.array([to_rgb(color) for color in hand.session.results.class_colors.values()])


def test_the_default_colours_are_python_s_and_hold_still(viewer, drive):
    viewer.open_sample("napari-fuzzyseg", "synthetic_grain")
    hand, sample = drive(viewer), sample_data.synthetic_grain()
    hand.panel.result.model_alone.click()
    hand.settle()
    plain = Segmenter().fit(**hand.session.project.fit_arguments())
    expected = plain.predict(hand.session.images.current.data).colors
    np.testing.assert_allclose(hand.result("colors").data[..., :3], expected, atol=1)
    pixels = np.moveaxis(sample.image, sample.axes.index("C"), -1)
    spectra = [pixels[sample.strokes == k].mean(axis=0) for k in hand.session.project.classes]
    assert spearmanr(pdist(spectra), pdist(shown_colors(hand)))[0] >= 0.7

    seen = [shown_colors(hand)]
    hand.session.training.model_changed.connect(lambda: seen.append(shown_colors(hand)))
    for k in 2, 5, 8:
        hand.paint(k, np.argwhere(sample.memberships[k - 1] > 0.95)[40 * k])
        hand.settle()
    assert len(seen) > 6 and np.abs(np.diff(seen, axis=0)).max() < 0.1


@pytest.mark.parametrize("output", ["similarity colours", "one colour per class"])
def test_each_swatch_has_the_colour_of_its_class_in_the_picture(trained, output):
    hand, table = trained, trained.panel.classes.table
    hand.panel.classes.add.click()
    hand.paint(3, (20, 60), (70, 60))
    hand.choose(hand.panel.result.output, output)
    for layer in hand.bench.results.layers.values():
        layer.opacity = 1
    for row, x in enumerate([8, 110, 66]):
        swatch = pixels_of(table.topLevelItem(row).icon(0).pixmap(16).toImage())[2, 2]
        np.testing.assert_allclose(hand.color_on_screen(45, x), swatch, atol=15)


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_every_check_box_can_be_seen_ticked_or_not(hand, show, bands, theme):
    hand.viewer.theme = theme
    show(bands, channel_axis=2)
    for fold in hand.panel.findChildren(QCollapsible):
        fold.expand(animate=False)
    hand.until(lambda: hand.panel.page.height() > hand.panel.scroller.height())
    hand.settle()
    boxes = [box for box in hand.panel.findChildren(QCheckBox) if box.isVisible()]
    assert len(boxes) > 12
    for box in boxes:
        box.initStyleOption(option := QStyleOptionButton())
        mark = box.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, box)
        mark = mark.translated(box.mapTo(hand.panel.page, box.rect().topLeft()))
        box.blockSignals(True)
        for ticked in True, False:
            box.setChecked(ticked)
            drawn = pixels_of(hand.panel.page.grab(mark.adjusted(-1, -1, 1, 1)).toImage())
            assert np.ptp(drawn.mean(axis=2)) > 40, (box.toolTip(), ticked)


def test_the_panel_speaks_a_biologist_s_words(trained):
    hand, quality = trained, trained.panel.result.quality
    quality.fold.toggleButton().click()
    hand.paint(1, (85, 5), (85, 30))
    hand.settle()
    assert quality.fold.content().maximumHeight() >= quality.confusion.height() > 70
    assert "To test class 2 too, paint a second stroke" in quality.accuracy.text()
    hand.panel.result.settings.container.hide()  # There, the methods go by their names.
    shown = [w for w in hand.panel.findChildren((QLabel, QAbstractButton)) if w.isVisible()]
    texts = [widget.text() for widget in shown]
    for box in hand.panel.findChildren(QComboBox):
        texts += [box.itemText(index) for index in range(box.count() * box.isVisible())]
    assert "Remove" in texts
    terms = "Drop|untested|prototype|membership|anchor|FLSOM|projection|dinov2"
    assert not re.findall(terms, " ".join(texts), re.IGNORECASE)
