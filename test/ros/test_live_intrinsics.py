import threading
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest

pytest.importorskip("cv2", reason="needs OpenCV")

from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.parameters import IntrinsicsConfig
from fastcal_ros.ros.intrinsics.live import WAITING_IMAGES, WAITING_TRACKS, LiveIntrinsics, Picture, least_missed
from fastcal_ros.simulation.motions import free
from fastcal_ros.simulation.rendering import rendered_frames

BLANK = partial(Picture, "optical", np.zeros((48, 64), np.uint8))
PATIENCE = 60.0


@pytest.fixture
def live():
    with closing(LiveIntrinsics(IntrinsicsConfig("pinhole", (0, 0)))) as live:
        yield live


def wait_for(live, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition(result := live.progress().result):
        assert time.monotonic() < deadline, result
        time.sleep(0.002)
    return result


def add_and_wait_until_read(live, read):
    was_read = threading.Event()
    live.add(lambda: was_read.set() or read())
    assert was_read.wait(PATIENCE)


def test_a_slow_tracker_skips_images_and_counts_them(live):
    go = threading.Event()
    add_and_wait_until_read(live, lambda: go.wait(PATIENCE) and BLANK())
    for _ in range(WAITING_IMAGES + 5):
        live.add(BLANK)
    go.set()
    assert wait_for(live, lambda result: result.frames == WAITING_IMAGES + 1).dropped == {"skipped_image": 5}


def test_a_long_solve_thins_tracked_frames_and_skips_no_image(live, monkeypatch):
    busy, go, add = threading.Event(), threading.Event(), IntrinsicsCalibrator.add
    monkeypatch.setattr(IntrinsicsCalibrator, "add", lambda *given: busy.set() or (go.wait(PATIENCE) and add(*given)))
    live.add(BLANK)
    assert busy.wait(PATIENCE)
    for _ in range(WAITING_TRACKS + 20):
        add_and_wait_until_read(live, BLANK)
    assert wait_for(live, lambda result: result.dropped == {"thinned_frame": 20}).frames == 0
    go.set()
    wait_for(live, lambda result: result.frames == WAITING_TRACKS + 1)


def test_thinning_leaves_even_gaps():
    kept = []
    for number in range(640):
        kept.append(number)
        if len(kept) > 64:
            del kept[least_missed(kept)]
    assert (kept[0], kept[-1]) == (0, 639)
    assert np.diff(kept).max() <= 20


def test_a_flush_solves_with_less_than_a_segment(live):
    lens = Lens.guessed("pinhole", (320, 240), 1.1)
    frames = list(rendered_frames(lens, free(np.random.default_rng(0)), 1.0))
    for grey in frames:
        add_and_wait_until_read(live, partial(Picture, "optical", grey))
    assert wait_for(live, lambda result: result.frames == len(frames)).status == "waiting"
    live.flush()
    assert wait_for(live, lambda result: result.queue_solves).usable
