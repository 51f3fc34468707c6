"""The report, in a real browser. Screenshots are left in pytest's temporary folders."""

import csv
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from ltppm_ask_tell import Choice, Integer, Real, Study
from tests.study.test_noise import noisy_study

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-component-update", "--no-first-run"]
POINT = """(row) => {
    const plot = document.getElementById("front"), { xaxis, yaxis } = plot._fullLayout;
    const box = plot.getBoundingClientRect(), { x, y } = plot.data[0];
    return [box.x + xaxis._offset + xaxis.d2p(x[row]), box.y + yaxis._offset + yaxis.d2p(y[row])];
}"""

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="needs Chromium (Debian: apt install chromium)"
)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    context = browser.new_context(viewport={"width": 1280, "height": 1400}, offline=True)
    page, trouble = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r.url)
    )

    def visit(study):
        study.report(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.screenshot(path=tmp_path / "report.png", full_page=True)
        return page

    yield visit
    context.close()
    assert trouble == []


def solved(path, n_objectives=2, limit="width <= 0.6", evaluations=600):
    variables = {f"x{k}": Real(0, 1) for k in range(8)}
    variables |= {"r": Real(1, 1e3, log=True), "metal": Choice(["cu", "al", "fe"])}
    names = [f"f{k}" for k in range(n_objectives)]
    settings = {"constraints": limit, "max_evaluations": evaluations, "archive_size": 60, "seed": 1}
    study = Study.create(path / "s", variables, minimize=names, surrogate=False, **settings)

    def simulate(id_, r, metal, **x):
        f = np.square(np.array([*x.values()]) - np.eye(8)[:n_objectives]).sum(axis=1) + 1 / r
        f[0] += {"cu": 0, "al": 0.1, "fe": 0.5}[metal]
        f[-1] += {"cu": 0.3, "al": 0, "fe": 0.5}[metal]
        return {**dict(zip(names, f, strict=True)), "width": x["x0"]} if id_ % 50 else None

    while designs := study.ask(20):
        study.tell({id_: simulate(id_, **design) for id_, design in designs.items()})
    return study


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    with download.value.path().open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_clicking_brushing_and_downloading(visit, tmp_path):
    study = solved(tmp_path)
    front, page = study.front(), visit(study)
    assert page.inner_text("#design-title") == f"Design {study.pick()[0]['id']}, the knee"
    points = np.array([[row["f0"], row["f1"]] for row in front])
    gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    alone = int(np.minimum(gaps[:-1], gaps[1:]).argmax()) + 1  # No other marker covers it.
    page.mouse.click(*page.evaluate(POINT, alone), delay=50)
    assert page.inner_text("#design-title") == f"Design {front[alone]['id']}"
    assert f"metal\t{front[alone]['metal']}" in page.inner_text("#variable-values")
    rows = downloaded(page)
    assert [list(row) for row in rows] == [list(row) for row in front]
    assert [float(row["x3"]) for row in rows] == [row["x3"] for row in front]

    box = page.locator("#parallel").bounding_box()
    top, bottom = box["y"] + 60, box["y"] + box["height"] - 30
    drag(page, (box["x"] + 62, bottom + 10), (box["x"] + 62, (top + bottom) / 2))
    middle = (front[0]["f0"] + front[-1]["f0"]) / 2
    lower_half = [row["id"] for row in front if row["f0"] <= middle]
    assert [int(row["id"]) for row in downloaded(page)] == lower_half
    assert page.inner_text("#selected").startswith(f"{len(lower_half)} of {len(front)}")

    page.click("#clear")
    page.evaluate("scrollTo(0, 0)")
    (left, high), (right, low) = page.evaluate(POINT, 0), page.evaluate(POINT, len(front) // 2)
    drag(page, (right, low), (left - 9, high - 9))
    expect(page.locator("#selected")).not_to_contain_text(f"{len(front)} of")
    assert len(front) // 2 <= len(downloaded(page)) <= len(front) // 2 + 1
    assert page.inner_text("#limits-note").startswith("1 of 1 limit binds")
    lowest = [f"x{k}" for k in range(8) if np.mean([r[f"x{k}"] <= 0.005 for r in front]) >= 0.9]
    assert lowest and f"\t{', '.join(lowest)}\nAt the upper bound" in page.inner_text("#bounds")
    assert page.inner_text("#failures").startswith("12\tfailed")


@pytest.mark.parametrize("n_objectives", [1, 3, 6])
def test_any_number_of_objectives(visit, tmp_path, n_objectives):
    study = solved(tmp_path, n_objectives)
    page = visit(study)
    assert len(downloaded(page)) == len(study.front())
    assert page.inner_text("#limits-note").startswith("1 of 1 limit binds")


def test_an_empty_study(visit, tmp_path):
    assert "No evaluation" in visit(solved(tmp_path, evaluations=0)).inner_text("#notice")


def test_an_infeasible_study(visit, tmp_path):
    page = visit(solved(tmp_path, limit="width >= 2", evaluations=200))
    assert "least violating" in page.inner_text("#notice")
    assert "width >= 2 (at 1)" in page.inner_text("#summary")


def test_names_and_values_stay_text(visit, tmp_path):
    tag, link = "</script><img src=x onerror=alert(1)>", '<a href="x">$data %{x} $\\a$</a>'
    variables = {tag: Real(0, 1), "constructor": Choice(["=1+1", 'a,"<b>"'])}
    study = Study.create(tmp_path / "<i>", variables, minimize=[link, "@cost"], seed=1)
    study.add(
        [
            {tag: k, "constructor": word, link: k, "@cost": -k}
            for k, word in enumerate(variables["constructor"].values)
        ]
    )
    page = visit(study)
    assert page.locator("img, a, i, b").count() == 0
    assert page.inner_text("h1") == "<i>"
    assert page.text_content("#front .xtitle") == link
    assert tag in page.inner_text("#design")
    rows = downloaded(page)
    assert list(rows[0]) == ["id", link, "'@cost", tag, "constructor"]
    assert [row["constructor"] for row in rows] == ["'=1+1", 'a,"<b>"']


def test_a_noisy_front_has_error_bars_and_its_errors_are_downloaded(visit, tmp_path):
    study = noisy_study(tmp_path, budget=45)
    front, page = study.front(), visit(study)
    assert page.locator("#front path.yerror").count() == len(front)
    assert page.locator("#front path.xerror").count() == 0
    assert page.inner_text("#output-values").count("±") == 1
    assert page.locator("#profiles path.yerror").count() == 2
    rows = downloaded(page)
    assert list(rows[0]) == list(study.front(as_frame=True))
    assert [float(row["life_error"]) for row in rows] == [row["life_error"] for row in front]


def test_a_slice_is_the_simulators_own_curve_for_every_kind_of_variable(visit, tmp_path):
    def simulate(r, n, metal):
        loss = {"cu": 1, "al": 1.5}[metal]
        return {"power": loss * n / np.log(r), "speed": np.sin(np.log(r) / 2) + loss + n / 5}

    variables = {"r": Real(10, 1e4, log=True), "n": Integer(1, 6), "metal": Choice(["cu", "al"])}
    study = Study.create(tmp_path / "s", variables, minimize="power", maximize="speed", seed=1)
    designs = study.ask(150)
    study.tell({i: None if x["r"] < 20 else simulate(**x) for i, x in designs.items()})
    page, row = visit(study), study.front()[2]
    page.evaluate("choose(2)")
    for name in variables:
        page.select_option("#along", label=name)
        for k, output in enumerate(("power", "speed")):
            curve = page.evaluate(f"byId('slices').children[{k}].data[0]")
            values = ["cu", "al"] if name == "metal" else curve["x"]
            true = [
                simulate(**{each: row[each] for each in variables} | {name: v})[output]
                for v in values
            ]
            np.testing.assert_allclose(curve["y"], true, rtol=0.03)
    assert "power; fit 100%" in page.text_content("#importance")
    assert page.evaluate("byId('failure-map').data[0].z[0]")[:3:2] == [1, 0]
    assert page.evaluate("byId('front').data[2].x.length") == 150 - study.status()["failed"]


@pytest.mark.parametrize("gap", [(0.25, 0.75), (0.5, 1.0)], ids=["between", "beyond"])
def test_a_slice_is_a_guess_where_no_result_is_near(visit, tmp_path, gap):
    def simulate(a, b):
        hidden = 50 * (gap[0] < a <= gap[1])
        return {"cost": np.sin(9 * a) + np.cos(5 * a * b) + hidden, "mass": np.sin(4 * b - 7 * a)}

    variables = {"a": Real(0, 1), "b": Real(0, 1)}
    study = Study.create(tmp_path / "s", variables, minimize=["cost", "mass"], seed=1)
    points = np.random.default_rng(1).random((300, 2))
    study.add([{"a": a, "b": b} | simulate(a, b) for a, b in points if not gap[0] < a <= gap[1]])
    page = visit(study)
    page.evaluate("choose(2)")
    page.select_option("#along", label="a")
    solid = page.evaluate("byId('slices').children[0].data[1]")
    drawn = {a: y for a, y in zip(solid["x"], solid["y"], strict=True) if y is not None}
    assert len(drawn) >= 8
    assert not [a for a in drawn if gap[0] + 0.1 < a < gap[1] - 0.1]
    for a in (a for a in drawn if not gap[0] < a <= gap[1]):
        assert drawn[a] == pytest.approx(simulate(a, study.front()[2]["b"])["cost"], abs=0.05)


def test_a_full_file_keeps_the_slices_that_matter(visit, tmp_path, monkeypatch):
    study = Study.create(tmp_path / "s", {"x": Real(0, 1, size=4)}, minimize="f", seed=1)
    points = np.random.default_rng(1).random((60, 4))
    study.add([{"x": x, "f": 1e9 + x @ [0.1, 2, 0, 5]} for x in points])
    monkeypatch.setattr("ltppm_ask_tell.study.report.learned._MOST_PREDICTIONS", 50)
    page, best = visit(study), study.front()[0]
    assert page.locator("#along option").all_inner_texts() == ["x[1]", "x[3]"]
    assert "the 2 of 4" in page.inner_text("#slices-note")
    curve = page.evaluate("byId('slices').children[0].data[0]")
    rises = 5 * (np.array(curve["x"]) - best["x"][3])
    np.testing.assert_allclose(np.array(curve["y"]) - best["f"], rises, atol=0.05)


def test_arrays_are_profiles_and_one_row_and_the_axes_can_be_chosen(visit, tmp_path):
    options = {
        "minimize": ["mass", "sag"],
        "constraints": "stress <= 900",
        "sizes": {"stress": 120},
    }
    study = Study.create(tmp_path / "s", {"t": Real(1, 2, size=120)}, seed=1, **options)
    loads = np.linspace(10, 800, 120)
    designs = study.ask(40).items()
    study.tell(
        {
            i: {"mass": x["t"].sum(), "sag": (1 / x["t"]).sum(), "stress": loads / x["t"]}
            for i, x in designs
        }
    )
    page, knee = visit(study), study.pick()[0]
    assert page.locator("#design tr").count() == 4
    assert f"(margin {900 - knee['stress'].max():.3g})" in page.inner_text("#output-values")
    assert page.evaluate("byId('profiles').children[1].data.map((trace) => trace.y[5])") == [
        None,
        900,
        knee["stress"][5],
    ]
    page.fill("#search", "stress[11")
    assert page.locator("#design tr").count() == 11
    assert page.inner_text("#limits-note").startswith("0 of 120 limits bind")
    assert min(page.evaluate("data.limits.columns")) > 60, "the closest are shown"
    page.click("#axis-choice button:has-text('sag')")
    page.select_option("#add-axis", label="t[77]")
    shown = page.text_content("#parallel")
    assert "t[77]" in shown and "sag" not in shown


def test_a_fit_is_drawn_over_its_data_with_its_residuals(visit, tmp_path):
    hours = np.linspace(0, 3, 12)
    seen = np.exp(-0.7 * hours) + 0.02 * np.cos(9 * hours)
    posed = {"formulas": {"misfit": "norm(level - seen)"}, "data": {"hours": hours, "seen": seen}}
    settings = {"minimize": "misfit", "sizes": {"level": 12}, "max_evaluations": 15, "seed": 1}
    study = Study.create(tmp_path / "s", {"rate": Real(0.1, 3)}, **posed, **settings)
    study.run(lambda rate: {"level": np.exp(-rate * hours)})
    traces = "plots => plots.flatMap(plot => plot.data.map(({x, y}) => [[...x], [...y]]))"
    drawn = visit(study).locator("#fits .js-plotly-plot").evaluate_all(traces)
    fitted = np.exp(-study.front()[0]["rate"] * hours)
    expected = [[hours, heights] for heights in (seen, fitted, fitted - seen)]
    np.testing.assert_allclose(drawn, expected, atol=1e-5)


def test_levels_inactive_variables_and_labels_are_shown(visit, tmp_path):
    variables = {"kind": Choice(["bar", "tube"]), "size": Real(1, 2)}
    variables["wall"] = Real(0, 1, when="kind == 'tube'")
    parts = [{"kind": "bar", "size": size, "wall": None} for size in np.linspace(1, 2, 30)]
    parts += [{"kind": "tube", "size": 2, "wall": wall} for wall in np.linspace(0, 1, 30)]
    parts = [part | {"part": f"<b>{k}"} for k, part in enumerate(parts)]
    options = {"fidelities": {"coarse": 0.2, "fine": 1}, "max_evaluations": 14, "seed": 1}
    study = Study.create(
        tmp_path / "s", variables, minimize=["f", "g"], candidates=parts, **options
    )
    study.run(
        lambda kind, size, wall, fidelity: {
            "f": size + (kind == "tube") * (1 + (wall or 0)),
            "g": (1 + (fidelity == "coarse")) / size,
        }
    )
    page, knee = visit(study), study.pick()[0]
    assert knee["wall"] is None and f"part\t{knee['part']}" in page.inner_text("#variable-values")
    assert "level coarse" in (text := page.inner_text("body")) and "correlated with the" in text
    assert [(row["part"], row["wall"] == "") for row in downloaded(page)] == [
        (row["part"], row["wall"] is None) for row in study.front()
    ]


def test_prices_targets_limits_on_slices_and_an_arrays_values(visit, tmp_path):
    options = {"constraints": "width <= 0.4", "targets": {"f": 0.5}, "max_evaluations": 60}
    variables = {"x": Real(0, 1, size=3)}
    study = Study.create(tmp_path / "s", variables, minimize=["f", "g"], seed=1, **options)
    study.run(lambda x: {"f": np.sum((x - 0.9) ** 2), "g": x @ [0, 1, 1], "width": x[0]})
    page, knee, (price,) = visit(study), study.pick()[0], study.prices()
    assert "f 0.5: met by" in page.inner_text("#summary")
    shapes = "id => [...document.querySelectorAll(id)].map(p => p.layout.shapes)"
    assert [[s["x0"] for s in own] for own in page.evaluate(shapes, "#front")] == [[0.5]]
    walls = page.evaluate(shapes, "#slices > div")
    assert [[shape["y0"] for shape in own] for own in walls] == [[0.5], [], [0.4]]
    assert f"width <= 0.4\t0.004\t{price['gains']['f']:.3g}" in page.inner_text("#prices")
    page.click("summary")
    values = page.inner_text("#array-values").removeprefix("x\t").split(", ")
    assert list(map(float, values)) == pytest.approx(knee["x"], rel=1e-5)
