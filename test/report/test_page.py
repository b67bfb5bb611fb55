import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from browser import CHROMIUM, open_page
from matplotlib.colors import to_rgb
from PIL import Image

from fastcal_ros.estimation.result import Result
from fastcal_ros.notices import error, note, warning, with_notices
from fastcal_ros.recordings.recorder import POSE, SOLVE_COLUMNS, TIME, Recorder
from fastcal_ros.recordings.thinning import Thinned
from fastcal_ros.report.html import extrinsic_page as page_module
from fastcal_ros.report.html import plots
from fastcal_ros.report.html.extrinsic_page import extrinsic_page
from fastcal_ros.simulation.rig import bump, example_rig, messages, simulate
from fastcal_ros.simulation.trials import calibrator_for

FIGURES = [
    "The rig's frames",
    "Each axis over time",
    "Observability",
    "The queue's entropy",
    "Path and chosen segments",
    "Residuals before and after",
]
HOSTILE = "\"'><script>document.title='x'</script><img src=x>$(id)[red]\x1b[2J"


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)
        self.images = [attributes for name, attributes in self.tags if name == "img"]
        self.headline = next(text for name, text in self.texts if name == "h1")
        self.text = " ".join(text for _, text in self.texts)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append((self.lasttag, text))


def record(*runs, **parameters):
    calibrator, recorder = calibrator_for(runs[0], **parameters), Recorder()
    for streams in runs:
        for _, sensor, stamp, pose in messages(streams):
            recorder.see(calibrator, calibrator.add(sensor, stamp, pose))
    calibrator.flush()
    recorder.see(calibrator, True)
    return calibrator.result(), recorder.story(calibrator)


@pytest.fixture(scope="module")
def bumped():
    front, rear = example_rig()
    streams = simulate([front, replace(rear, shift=bump(60.0, [0.05, 0, 0, 0, 0.04, 0]))], duration=120.0)
    return record(streams, rear={"initial_guess": [-0.75, 0.1, 0.2, 0.0, -0.1, 3.1]})


def test_the_story_ends_on_the_result_and_knows_the_bump(bumped):
    result, story = bumped
    rear, own = result.sensors["rear"], story.sensors["rear"]
    assert story.duration == pytest.approx(120.0, abs=0.2)
    assert own.solves[-1, POSE][:3].tolist() == rear.translation
    assert own.changes == [pytest.approx(60.0, abs=2.0)]
    assert len(own.segments) == rear.queue_segments
    assert min(map(len, own.segments)) > 1
    before, after = own.residuals
    assert (np.median(after, axis=1) < 0.5 * np.median(before, axis=1)).all()


def test_the_page_s_time_runs_on_when_the_stamps_start_over():
    _, story = record(*(simulate(example_rig(), duration=20.0, seed=seed) for seed in (0, 1)))
    assert 39.5 < story.duration < 40.0
    assert (np.diff(story.sensors["rear"].solves[:, TIME]) >= 0).all()


@pytest.mark.parametrize("count", [0, 1, 100, 101, 86_400])
def test_thinning_keeps_both_ends_and_an_even_spread(count):
    history = Thinned(1, 100)
    for start in range(0, count, 37):
        history.extend(np.arange(start, min(start + 37, count), dtype=float)[:, None])
    kept = history.rows[:, 0]
    assert min(count, 50) <= len(kept) <= min(count, 101)
    if count:
        assert (kept[0], kept[-1]) == (0, count - 1)
        assert len(set(np.diff(kept[:-1]))) <= 1


@pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
def test_chromium_shows_the_verdict_and_every_plot_and_names_stay_text(bumped, tmp_path):
    result, story = bumped
    rear = replace(result.sensors["rear"], child_frame=HOSTILE, warnings=[HOSTILE])
    named = Result(r"$\oops$", {"<b>$^$": rear})
    file, shot = tmp_path / "page.html", tmp_path / "page.png"
    markup = extrinsic_page(named, replace(story, sensors={"<b>$^$": story.sensors["rear"]}), HOSTILE)
    file.write_text(markup, encoding="utf-8")
    shown = Page(open_page(file, "--dump-dom", f"--screenshot={shot}", "--window-size=1080,2400").stdout)
    assert shown.headline == "Converged; a mount moved on the way"
    assert [image["alt"] for image in shown.images] == FIGURES
    assert "script" not in dict(shown.tags)
    assert shown.text.count(HOSTILE.replace("\x1b", "\\x1b")) == 4
    assert "<b>$^$ against $\\oops$" in shown.text
    links = [value for _, attributes in shown.tags for key, value in attributes.items() if key in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    pixels = np.asarray(Image.open(shot).convert("RGB")) / 255
    assert (np.abs(pixels - to_rgb(plots.BLUE)).max(axis=-1) < 0.05).sum() > 20_000


def test_a_parked_rig_gets_a_page_that_says_what_to_do():
    shown = Page(extrinsic_page(*record(simulate(example_rig(), "still", 3.0)), "run"))
    assert shown.headline == "No estimate yet"
    assert "Too little motion" in shown.text
    assert all(title in shown.text for title in FIGURES)


def test_streams_that_do_not_fit_get_a_page_that_warns_off():
    front, rear = example_rig()
    shown = Page(extrinsic_page(*record(simulate([front, replace(rear, scale=3.0)], duration=30.0)), "run"))
    assert shown.headline.startswith("Do not use")
    assert "estimate_scale" in shown.text
    assert "Residuals before and after" in [image["alt"] for image in shown.images]


def test_a_noisy_day_of_32_sensors_stays_under_5_mb(bumped, monkeypatch):
    result, story = bumped
    rng, solves, path = np.random.default_rng(0), Thinned(SOLVE_COLUMNS, 1000), Thinned(3, 8000)
    rows = story.sensors["rear"].solves[-1] + 1e-4 * rng.normal(size=(86_400, SOLVE_COLUMNS))
    rows[:, TIME] = np.arange(86_400)
    solves.extend(rows)
    path.extend(np.cumsum(rng.normal(size=(500_000, 3)), axis=0))
    own = replace(story.sensors["rear"], solves=solves.rows, changes=list(range(0, 86_400, 5000)))
    names = [f"sensor{number}" for number in range(31)]
    day = replace(story, duration=86_400.0, path=path.rows, sensors=dict.fromkeys(names, own))
    # The sensors are alike, so one set of figures serves them all.
    drawn, draw = [], page_module.sensor_figures

    def draw_once(*arguments):
        drawn[:] = drawn or [draw(*arguments)]
        return drawn[0]

    monkeypatch.setattr(page_module, "sensor_figures", draw_once)
    markup = extrinsic_page(Result("front", dict.fromkeys(names, result.sensors["rear"])), day, "day.mcap")
    images = Page(markup).images
    assert len(markup.encode()) < 5_000_000
    assert len(images) == 1 + 5 * 31
    widths = [Image.open(io.BytesIO(base64.b64decode(image["src"].partition(",")[2]))).width for image in images[:6]]
    assert min(widths) >= 400


@pytest.mark.parametrize("silent", ["front", "rear"])
def test_a_sensor_with_no_valid_pose_is_named_on_the_page(silent):
    streams = simulate(example_rig(), duration=3.0)
    streams[silent].poses[:] = np.nan
    assert f"No usable poses from {silent}" in Page(extrinsic_page(*record(streams), "run")).text


def test_the_page_has_the_wheels_what_was_held_and_notices_by_level(bumped):
    result, story = bumped
    rear = replace(result.sensors["rear"], held_parameters=["turn_scale", "time_offset"], advice="Tilt it.")
    rear = with_notices(rear, [note("a", "A."), warning("b", "B."), error("c", "C.")])
    factors = {"distance_scale": 1.02, "distance_scale_sigma": 0.001, "turn_scale": None, "turn_scale_sigma": None}
    page = Page(extrinsic_page(Result("front", {"rear": rear}, {"front": factors}), story, "run"))
    text = " ".join(page.text.split())
    assert "Error C. Warning B. Note A. Advice Tilt it." in text
    tones = [attributes["class"] for _, attributes in page.tags if attributes.get("class", "").startswith("note ")]
    assert tones == ["note bad", "note caution", "note neutral", "note neutral"]
    assert "Wheel odometry of front" in text and "1.96 % too small" in text and "turns not measured" in text
    assert "Held, not measured: time offset." in text
