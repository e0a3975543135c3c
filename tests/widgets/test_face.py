"""What the base class gives any widget: the headline, coloured words, the fold and a still."""

import base64
import io

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import nhpp_lab as nl
from nhpp_lab.plots.style import GREEN, RED
from nhpp_lab.widgets._core.png import ABOVE
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets.controls import slider
from tests.widgets.hand import Hand
from tests.widgets.test_every_widget import picture


class Square(nl.widgets.Widget):
    def __init__(self, **options):
        controls = {"x": slider("x", 2, 0, 5), "top": slider("top", 25, 1, 50)}
        super().__init__(controls, hint="Drag <i> along the curve; curves differ.", **options)

    def compute(self):
        return self["x"] ** 2

    def draw(self, result, panel, *others):
        panel.frame("x", "x²", x=(0, 5), y=(0, self["top"]))
        panel.line([0, 5], [0, 1], color=GREEN, label="curve")
        panel.handle("x", result)
        for other in others:
            other.frame("a", "b")
            other.line([0, 1], [0, 1], label="line")

    def headline(self, result):
        return "The <b>square", f"{result:g}"

    def describe(self, result):
        return "It costs $1 or $2."


def still(widget):
    png = base64.b64decode(widget._repr_mimebundle_()[0]["image/png"])
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA")) / 255


def test_the_headline_leads_the_status_and_all_words_stay_text():
    widget = Square(panels=1)
    assert widget.status == "The <b>square: 4\nIt costs $1 or $2."
    assert "The &lt;b&gt;square" in widget._image.headline
    assert (
        f'Drag &lt;i&gt; along the <b style="color:{GREEN.lower()}">curve</b>; curves'
        in widget._intro_html.value
    )


def test_rare_controls_are_folded_until_they_are_asked_for():
    widget = Square(panels=1, folded=["top"])
    assert (widget._folded_grid.children, widget._folded_grid.layout.display) == (
        (widget.controls["top"],),
        "none",
    )
    widget._button_row.children[-1].value = True
    assert widget._folded_grid.layout.display is None
    assert Square(panels=1)._button_row.children == ()


@pytest.mark.parametrize("panels", [2, 3, 4])
def test_the_first_panel_is_the_largest(panels):
    first, *others = (ax.bbox.width for ax in Square(panels=panels).figure.axes)
    assert len(others) == panels - 1
    assert first > 1.4 * max(others)


def test_redrawing_one_panel_gives_what_redrawing_all_gives():
    widget = Square()
    widget.controls["top"].value = 7
    partly = picture(widget)
    for width in (500, 860):
        Hand(widget).say("look", width=width, density=1.5)
    np.testing.assert_array_equal(partly, picture(widget))


def test_a_still_picture_has_the_handle_the_headline_and_an_invitation():
    widget = Square(panels=1)
    live, before = picture(widget), still(widget)
    top = round(1.5 * ABOVE)
    is_orange = (abs(before[..., :3] - to_rgb(RED)).max(axis=2) < 0.1) & (before[..., 3] > 0.5)
    y, x = np.argwhere(is_orange).mean(axis=0)
    place = np.multiply(Hand(widget).place("x", 2, 4), live.shape[1::-1])
    assert [x, y - top] == pytest.approx(place, abs=2.5)
    widget.controls["x"].value = 3
    below = slice(top + len(live), None)
    assert before[:top, :, 3].sum() > 500
    assert abs(still(widget)[below, :, 3] - before[below, :, 3]).sum() > 100


@pytest.mark.parametrize(
    ("words", "tex"),
    [
        ("A curve: m(t) = a·ln(1 + 0.5t).", r"$m(t) = a·\operatorname{ln}(1 + 0.5t)$"),
        ("λ(t) = peak_rate·e^(−bt), falling.", r"$λ(t) = \operatorname{peak\_rate}·e^{−bt}$"),
        (r"m(t) = \href{x}{y}.", None),
        ("m(t) = t^a^b.", None),
        ("m(t) = t^.", None),
        ("m(t) = 1,000·t.", None),
        ("m(t) = a if t is small.", None),
    ],
)
def test_only_a_plain_equation_of_a_users_model_becomes_tex(words, tex):
    shown = formula_of(type("Mine", (nl.PowerLaw,), {"__doc__": words}))
    assert tex in shown if tex else "$" not in shown


def test_the_face_leaves_a_lecturer_the_common_private_names():
    names = "grid step formula notes hint buttons more fold intro headline paint tick on_click"

    class Mine(Square):
        def __init__(self):
            vars(self).update({f"_{name}": name for name in names.split()})
            super().__init__(panels=1, reset=True)

    widget = Mine()
    Hand(widget).drag("x", (3, 9))
    assert (widget.result, widget.error) == (9, None)
    assert [getattr(widget, f"_{name}") for name in names.split()] == names.split()


def test_a_lecturers_title_stays_under_the_courses_style():
    class Titled(Square):
        def draw(self, result, panel):
            panel.backdrop(1, lambda ax: ax.set_title("Squares"))
            super().draw(result, panel)

    with matplotlib.style.context("nhpp_lab.style"):
        assert Titled(panels=1).figure.axes[0].get_title() == "Squares"


def test_a_figure_that_was_saved_on_white_is_still_clear_on_the_page():
    widget = Square(panels=1)
    widget.figure.set_frameon(True)
    widget.controls["top"].value = 30
    assert picture(widget)[0, 0, 3] == 0
