import random
import shutil
import sqlite3
import struct
import sys
import tracemalloc
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2

from fastcal_ros.errors import InputError
from fastcal_ros.messages.samples import POSE_STAMPED, to_sample
from fastcal_ros.notices import texts
from fastcal_ros.recordings.bags.library import typestore
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.sensors import pose_topics

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

COUNT = 600
IMAGE = "sensor_msgs/msg/Image"
ROS2_KINDS = ["mcap", "mcap-storage", "mcap-file", "mcap-message", "sqlite3", "sqlite3-file", "sqlite3-message"]
KINDS = [*ROS2_KINDS, "ros1", "ros1-bz2", "ros1-lz4"]


def pose_bytes(index, encoding):
    """A PoseStamped whose x is its index."""
    store = typestore(encoding)
    types = store.types
    sequence = [index] if encoding == "ros1" else []
    header = types["std_msgs/msg/Header"](*sequence, types["builtin_interfaces/msg/Time"](100 + index, 0), "map")
    place = types["geometry_msgs/msg/Point"](float(index), 0.0, 0.0)
    pose = types["geometry_msgs/msg/Pose"](place, types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0))
    serialize = store.serialize_ros1 if encoding == "ros1" else store.serialize_cdr
    return serialize(types[POSE_STAMPED](header, pose), POSE_STAMPED)


def write(path, kind, indices=range(COUNT), image_bytes=4000):
    """Even poses on /a and odd ones on /b, between images that no decoder would accept."""
    storage, _, compression = kind.partition("-")
    if storage == "ros1":
        path = path.with_suffix(".bag")
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD)
    encoding = "ros1" if storage == "ros1" else "cdr"
    rng = np.random.default_rng(0)
    with writer:
        poses = [writer.add_connection(name, POSE_STAMPED, typestore=typestore(encoding)) for name in ("/a", "/b")]
        images = writer.add_connection("/image", IMAGE, typestore=typestore(encoding))
        for index in indices:
            writer.write(poses[index % 2], (100 + index) * 10**9, pose_bytes(index, encoding))
            writer.write(images, (100 + index) * 10**9, rng.bytes(image_bytes))
    return path


def storage_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.name != "metadata.yaml")


def read(*paths):
    with closing(Bag(paths)) as bag:
        return [to_sample(message).values[0] for _, message in bag.messages(pose_topics(bag))], texts(bag.notices)


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return {kind: write(folder / kind, kind) for kind in KINDS}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_read_as_a_folder_and_as_a_lone_file(bags, kind, tmp_path):
    lone = tmp_path / "no suffix?#"
    shutil.copy(storage_file(bags[kind]), lone)
    assert read(bags[kind]) == read(lone) == (list(range(COUNT)), [])
    assert list(tmp_path.iterdir()) == [lone]
    with closing(Bag([lone])) as bag:
        assert {topic.name: count for topic, count in bag.counts.items()} == {"/a": 300, "/b": 300, "/image": COUNT}


@pytest.mark.parametrize("filling", [b"", bytes(5000)], ids=["cut", "zeros"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_bag_cut_by_a_power_loss_gives_what_is_there(bags, kind, filling, tmp_path):
    source = storage_file(bags[kind])
    cut = tmp_path / source.name
    cut.write_bytes(source.read_bytes()[: source.stat().st_size * 3 // 4] + filling)
    found, warnings = read(cut)
    assert len(found) > COUNT * (0.4 if kind == "ros1-bz2" else 0.65)  # bzip2 loses a whole block.
    assert found[:-1] == list(range(len(found) - 1))
    assert "cut off" in warnings[0]


def test_the_open_chunk_of_an_active_ros1_bag_is_read(tmp_path):
    data = bytearray(write(tmp_path / "run", "ros1", range(50)).read_bytes())
    index_field = data.index(b"index_pos=") + len(b"index_pos=")
    data[index_field : index_field + 8] = bytes(8)
    size_field = data.index(b"size=") + len(b"size=")
    (size,) = struct.unpack_from("<I", data, size_field)
    body = data.index(struct.pack("<I", size), size_field + 4) + 4
    data[size_field : size_field + 4] = data[body - 4 : body] = bytes(4)
    (tmp_path / "run.bag.active").write_bytes(data[: body + size])
    found, warnings = read(tmp_path / "run.bag.active")
    assert found == list(range(50))
    assert "cut off" in warnings[0]


def test_messages_that_are_only_in_the_write_ahead_log_are_read_and_the_input_is_untouched(tmp_path):
    live = storage_file(write(tmp_path / "live", "sqlite3", range(10)))
    with closing(sqlite3.connect(live)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        row = (1, 110 * 10**9, bytes(pose_bytes(10, "cdr")))
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)", row)
        database.commit()
        crashed = shutil.copytree(live.parent, tmp_path / "crashed")
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert read(crashed)[0] == list(range(11))
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


@pytest.mark.parametrize("image_bytes", [10, 4050, 4070, 30_000])
def test_rows_of_any_size_come_whole_from_a_cut_database(image_bytes, tmp_path):
    path = storage_file(write(tmp_path / "run", "sqlite3", range(150), image_bytes))
    with closing(Bag([path])) as bag:
        whole = list(bag.records(bag.counts))
    path.write_bytes(path.read_bytes()[:-9000])
    with closing(Bag([path])) as bag:
        found = list(bag.records(bag.counts))
        assert [(notice["code"], notice["level"]) for notice in bag.notices] == [("damaged_bag", "warning")]
    assert len(found) > 100
    assert found[:100] == whole[:100]


def test_a_humble_bag_has_no_message_definitions_and_may_lack_its_metadata(bags, tmp_path):
    bag = shutil.copytree(bags["sqlite3"], tmp_path / "humble")
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE metadata; DROP TABLE schema;")
    (bag / "metadata.yaml").unlink()
    found, warnings = read(bag)
    assert found == list(range(COUNT))
    assert "no readable metadata.yaml" in warnings[0]


@pytest.mark.parametrize("kind", ["mcap", "mcap-file", "sqlite3"])
def test_a_split_bag_is_read_in_order_and_a_missing_part_is_named(kind, tmp_path):
    folder = tmp_path / "run"
    folder.mkdir()
    parts = [storage_file(write(tmp_path / f"run_{part}", kind, range(4 * part, 4 * part + 4))) for part in range(12)]
    parts = [part.rename(folder / part.name) for part in parts]
    names = [part.name for part in parts]
    (folder / "metadata.yaml").write_text(f"rosbag2_bagfile_information:\n  relative_file_paths: {names}\n")
    assert read(folder) == (list(range(48)), [])
    parts[1].unlink()
    parts[11].write_bytes(b"")
    found, warnings = read(folder)
    assert found == [*range(4), *range(8, 44)]
    assert "lacks run_1." in warnings[0]
    assert "run_11." in warnings[1]


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "ros1"])
def test_a_bag_written_topic_by_topic_comes_in_log_order(kind, tmp_path):
    assert read(write(tmp_path / "run", kind, [*range(0, COUNT, 2), *range(1, COUNT, 2)]))[0] == list(range(COUNT))


def test_bags_recorded_side_by_side_are_merged(tmp_path):
    first, second = write(tmp_path / "a", "mcap", range(0, 40, 2)), write(tmp_path / "b", "ros1", range(1, 40, 2))
    assert read(second, first, first)[0] == list(range(40))


def test_an_mcap_file_with_no_chunks_no_summary_and_no_definitions(tmp_path):
    def record(opcode, body):
        return struct.pack("<BQ", opcode, len(body)) + body

    def texts(*values):
        return b"".join(struct.pack("<I", len(value)) + value.encode() for value in values)

    records = [
        record(1, texts("ros2", "")),
        record(3, struct.pack("<H", 1) + texts(POSE_STAMPED, "", "")),
        record(4, struct.pack("<HH", 7, 1) + texts("/a", "cdr", "")),
        *(record(5, struct.pack("<HIQQ", 7, 0, index, 0) + pose_bytes(index, "cdr")) for index in range(9)),
        record(5, struct.pack("<HIQQ", 7, 0, 9, 0) + b"\x00\x01\x00\x00 too short"),
        record(15, bytes(4)),
        record(2, bytes(20)),
    ]
    (tmp_path / "run.mcap").write_bytes(b"\x89MCAP0\r\n" + b"".join(records) + b"\x89MCAP0\r\n")
    assert read(tmp_path / "run.mcap") == (list(range(9)), ["1 messages on /a could not be decoded"])


@pytest.mark.parametrize("kind", ["mcap", "mcap-file", "sqlite3", "ros1"])
def test_memory_does_not_grow_with_the_images(kind, tmp_path):
    bag = write(tmp_path / "run", kind, range(200), image_bytes=100_000)
    tracemalloc.start()
    try:
        assert len(read(bag)[0]) == 200
        assert tracemalloc.get_traced_memory()[1] < 8e6  # Of 20 MB.
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is not an MCAP"),
        (b"hello", "is not an MCAP"),
        (zstd.compress(b"hello"), "is not an MCAP"),
        (b"\x89MCAP0\r\n\x01", "cut off before its first message"),
        (b"SQLite format 3\x00" + bytes(200), "damaged"),
        (b"#ROSBAG V2.0\n", "damaged"),
    ],
)
def test_what_is_no_bag_is_refused(content, message, tmp_path):
    (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "run.mcap")


def content(path):
    """Each pose's topic and its stamp and values, and the codes of the notices."""
    with closing(Bag([path])) as bag:
        samples = [(topic.name, to_sample(message)) for topic, message in bag.messages(pose_topics(bag))]
        return [(name, (each.stamp, *each.values)) for name, each in samples], {each["code"] for each in bag.notices}


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_bags_are_read_in_part_or_refused(kind, tmp_path):
    source = storage_file(write(tmp_path / "run", kind, range(12), image_bytes=10))
    written = [(("/a", "/b")[index % 2], (100 + index, index, 0, 0, 0, 0, 0, 1)) for index in range(12)]
    clean, rng, readable = source.read_bytes(), random.Random(kind), 0
    assert content(source) == (written, set())
    telling = [index for index, byte in enumerate(clean) if byte not in b"\x00 "]
    # These compress many messages together, so one changed byte may show in all of them.
    spreads = kind in ("mcap-storage", "mcap-file", "sqlite3-file", "ros1-lz4")
    for _ in range(150):
        data, changes = bytearray(clean), rng.randint(0, 4)
        for _ in range(changes):
            data[min(rng.choice(telling) + rng.randrange(4), len(data) - 1)] = rng.choice([0, 255, rng.randrange(256)])
        source.write_bytes(data[: rng.choice([len(data), rng.randrange(len(data))])])
        try:
            found, codes = content(source)
        except InputError:
            continue
        assert len(found) <= 24
        if not changes:
            assert found == [message for message in written if message in found]
            assert found == written or "damaged_bag" in codes
        elif not spreads:
            wrong = Counter(values for _, values in found) - Counter(values for _, values in written)
            assert wrong.total() <= changes
        readable += bool(found)
    assert readable or kind.endswith(("file", "bz2"))  # One compressed block is whole or lost.


def test_a_real_ros1_bag_reads_as_with_rosbags(data_folder):
    path = data_folder / "ros1-bag" / "ROS_example.bag"
    with rosbag1.Reader(path) as reader:
        expected = sorted((time, bytes(data)) for _, time, data in reader.messages())
    with closing(Bag([path])) as bag:
        assert len(pose_topics(bag)) == 3
        assert sorted((record.log_time, record.data) for record in bag.records(bag.counts)) == expected
    assert read(path)[1] == []
