from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import pytest
from pictures import STORE, compressed_message, raw_message, texture
from rosbags.rosbag2 import Writer

from fastcal_ros.errors import InputError
from fastcal_ros.recordings.camera.folder import in_natural_order
from fastcal_ros.recordings.camera.opening import open_footage

ROWS = [(frame, track, 600.5 - 7 * track - frame, 400.25 + frame) for frame in range(8) for track in range(5)]
SIZE = (640, 480)


def read(path, **options):
    with closing(open_footage(path, **options)) as footage:
        return list(footage.views()), footage


def shifts(views):
    """Of the texture since the first view."""
    found = []
    for view in views:
        _, first, this = np.intersect1d(views[0].tracks, view.tracks, return_indices=True)
        found.append(round(np.median(view.pixels[this, 0] - views[0].pixels[first, 0])))
    return found


def rows_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "tracks").write_text(text, encoding)
    views, footage = read(tmp_path / "tracks", size=SIZE)
    rows = [
        (frame, track, *pixel)
        for frame, view in enumerate(views)
        for track, pixel in zip(view.tracks.tolist(), view.pixels.tolist(), strict=True)
    ]
    return rows, footage


def text_of(rows, form="{} {} {} {}"):
    return "".join(form.format(*row) + "\n" for row in rows)


@pytest.mark.parametrize("names", [["a2.png", "A10.png", "a11.jpg"], ["9.9.png", "17.25.png", "17.5.png", "18.png"]])
def test_natural_order(names):
    assert [path.name for path in in_natural_order([Path(name) for name in reversed(names)])] == names


def test_a_folder_skips_damage_and_refuses_another_size(tmp_path):
    for index in range(8, 13):
        cv2.imwrite(str(tmp_path / f"{index}.jpg"), texture(index))
    (tmp_path / "10.jpg").write_bytes((tmp_path / "10.jpg").read_bytes()[:3000])
    (tmp_path / "times.txt").write_text("0\n")
    views, footage = read(tmp_path)
    assert shifts(views) == [0, 1, 3, 4]
    assert footage.dropped == {"damaged_image": 1} and "10.jpg" in footage.notices[0]["text"]
    cv2.imwrite(str(tmp_path / "13.png"), texture()[:100])
    with pytest.raises(InputError, match=r"13\.png' is 160x100, but the images before it are 160x120"):
        read(tmp_path)


def test_a_video_is_read_as_far_as_it_goes(tmp_path):
    path = tmp_path / "walk.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 20, (160, 120), False)
    for index in range(10):
        writer.write(texture(index))
    writer.release()
    views, footage = read(path)
    assert shifts(views) == list(range(10)) and not footage.notices
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    views, footage = read(path)
    assert 2 < len(views) < 7 and "cut off" in footage.notices[0]["text"]
    path.write_bytes(b"nothing")
    with pytest.raises(InputError, match="no video"):
        read(path)


def test_a_bag_gives_the_chosen_topic(tmp_path):
    with Writer(tmp_path / "bag", version=8) as writer:
        raw = writer.add_connection("/raw", "sensor_msgs/msg/Image", typestore=STORE)
        packed = writer.add_connection("/packed", "sensor_msgs/msg/CompressedImage", typestore=STORE)
        for index in range(4):
            data = bytes(STORE.serialize_cdr(raw_message(texture(index)), raw.msgtype))
            writer.write(raw, index, data[:100] if index == 1 else data)
            jpeg = cv2.imencode(".jpg", texture(2 * index))[1].ravel()[: 900 if index == 2 else None]
            writer.write(packed, index, STORE.serialize_cdr(compressed_message(jpeg), packed.msgtype))
    for topic, expected in (("/raw", [0, 2, 3]), ("packed", [0, 2, 6])):
        views, footage = read(tmp_path / "bag", topic=topic)
        assert shifts(views) == expected and footage.dropped == {"damaged_image": 1}
    for topic in (None, "/other"):
        with pytest.raises(InputError, match="--topic among /packed, /raw"):
            read(tmp_path / "bag", topic=topic)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (text_of(ROWS[::-1]), "utf-8"),
        ("track_id,frame_id,y,x,score\n" + text_of(ROWS, "{1},{0},{3},{2},0.9"), "utf-8-sig"),
        ("Export\nframe;track;u [px];v [px]\n" + text_of(ROWS, "{};{};{};{}").replace(".", ","), "utf-16"),
    ],
    ids=["unsorted", "reordered", "spreadsheet"],
)
def test_rows_of_tracks(text, encoding, tmp_path):
    rows, footage = rows_of(tmp_path, text, encoding)
    assert rows == ROWS and not footage.notices


def test_a_line_per_track_may_be_ragged(tmp_path):
    lines = [[f"{u} {v}" for _, each, u, v in ROWS if each == track] for track in range(5)]
    lines[0][0], lines[4] = "-1.00 -1.00", lines[4][:-1]
    assert rows_of(tmp_path, "".join(" ".join(line) + " \n" for line in lines))[0] == ROWS[1:-1]


def test_a_few_bad_observations_are_named_and_left_out(tmp_path):
    rows, footage = rows_of(tmp_path, text_of([*ROWS, ROWS[3], (0, 0, 5, 5), (2, 9, 900, 5), (3, 9, "nan", 5)]))
    assert rows == ROWS[1:]
    assert sorted(footage.dropped.values()) == [1, 1, 1, 2]
    assert "track 9 in frame 2, at (900, 5), is far outside 640x480" in footage.notices[0]["text"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (text_of(ROWS, "{} {} 1{} {}"), "far outside 640x480.*check --size"),
        (text_of(ROWS, "{0} 1 {2} {3}"), "second pixel"),
        (text_of(ROWS, "{3} {2} {0} {1}"), "must be whole"),
        (text_of(ROWS, "{1} {2} {3}"), "3 columns"),
        ("5 " * 20 + "\n" + "5 " * 19 + "\n", "line 2 has an odd count"),
        ("5 " * 19 + "five\n", "line 1 has 'five'"),
        ("", "no video, bag or file of tracks"),
    ],
    ids=range(7),
)
def test_tracks_that_would_be_misread_are_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        rows_of(tmp_path, text)
