import io
import warnings

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

from ltppm_ask_tell import LTPPM, plot
from ltppm_ask_tell.plot import plot_front, plot_progress

NAN = np.nan


@pytest.fixture(autouse=True)
def no_windows():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_a_result_is_drawn_in_the_users_signs():
    optimizer = LTPPM([0], [1], 2, maximize=[False, True], seed=1)
    optimizer.add([[0], [1]], [[1, 10], [2, 20]])
    ax = plot_front(optimizer.result(), names=["cost", "life"])
    assert ax.collections[0].get_offsets().tolist() == [[1, 10], [2, 20]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost", "life")


def test_three_objectives_are_solid_or_coloured():
    assert plot_front(np.eye(3)).name == "3d"
    assert plot_front(np.eye(3), kind="2d").collections[0].get_array().tolist() == [0, 0, 1]


def test_parallel_coordinates_scale_each_objective_and_centre_a_constant_one():
    ax = plot_front([[0, 30, 5, -1], [4, 10, 5, -3], [1, 20, 5, -2], [NAN, 0, 0, 0]])
    assert [line.get_ydata().tolist() for line in ax.lines] == [
        [0, 1, 0.5, 1],
        [1, 0, 0.5, 0],
        [0.25, 0.5, 0.5, 0.5],
    ]


@pytest.mark.parametrize("kind", ["2d", "3d", "parallel", "progress"])
def test_names_are_text_and_never_mathematics(kind):
    names, data = [r"$\cost$", "a_b", "$5 or $6"], {r"_$\mine$": np.eye(3)}
    if kind == "progress":
        figure = plot_progress(data, names=names)
    else:
        figure = plot_front(data, names=names, kind=kind).figure
    picture = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    for text in [*names, *data]:
        assert f"{text}</text>" in picture.getvalue()


def test_progress_follows_the_best_so_far_and_ignores_failures():
    f = [[NAN, NAN], [2, 20], [0, NAN], [1, 10], [3, 5], [1.5, 15]]
    figure = plot_progress(f, maximize=[False, True], figure=Figure())
    cost, life, volume = (ax.lines[0].get_ydata() for ax in figure.axes)
    np.testing.assert_array_equal(cost, [NAN, 2, 2, 1, 1, 1])
    np.testing.assert_array_equal(life, [NAN, 20, 20, 20, 20, 20])
    np.testing.assert_allclose(volume * 1.21, [0, 0.11, 0.11, 0.21, 0.21, 0.46])


@pytest.mark.parametrize("n_objectives", [1, 5])
def test_progress_has_no_hypervolume_for_one_or_many_objectives(n_objectives):
    assert len(plot_progress(np.ones((3, n_objectives))).axes) == n_objectives


@pytest.mark.parametrize(
    ("front", "options", "message"),
    [
        (np.empty((0, 2)), {}, "no successful evaluation"),
        ([1, 2], {}, r"shape \(n, M\), got \(2,\)"),
        ({"a": np.eye(2), "b": np.eye(3)}, {}, "one number of objectives"),
        (np.eye(2), {"names": ["a"]}, "names must be 2 strings"),
        (np.eye(2), {"kind": "3d"}, "cannot show 2 objectives"),
        (np.eye(2), {"kind": "pie"}, "kind must be"),
    ],
)
def test_refusals(front, options, message):
    with pytest.raises(ValueError, match=message):
        plot_front(front, **options)


@pytest.mark.parametrize("kind", ["2d", "parallel"])
def test_a_name_is_drawn_in_an_installed_font_that_has_it(tmp_path, monkeypatch, kind):
    def draw():
        # Of the fonts that come with matplotlib, STIX has this letter and the usual one does not.
        ax = plot_front([[1, 2], [2, 1]], names=["\N{HIRAGANA LETTER NO}", "b"], kind=kind)
        ax.figure.savefig(tmp_path / "front.png")

    monkeypatch.setattr(plot, "_FALLBACK_FONTS", ["Not installed"])
    with pytest.warns(UserWarning, match="missing from"):
        draw()
    monkeypatch.setattr(plot, "_FALLBACK_FONTS", ["Not installed", "STIXGeneral"])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        draw()
