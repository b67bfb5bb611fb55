"""The ROS 2 messages that we read. They never changed, so a bag's own definitions are not needed."""

_HEADER = "Header header"

# By name without the package: the fields, as in a .msg file.
FIELDS = {
    "Time": "int32 sec, uint32 nanosec",
    "Header": "Time stamp, string frame_id",
    "Point": "float64 x, float64 y, float64 z",
    "Vector3": "float64 x, float64 y, float64 z",
    "Quaternion": "float64 x, float64 y, float64 z, float64 w",
    "Pose": "Point position, Quaternion orientation",
    "PoseWithCovariance": "Pose pose, float64[36] covariance",
    "Twist": "Vector3 linear, Vector3 angular",
    "TwistWithCovariance": "Twist twist, float64[36] covariance",
    "Transform": "Vector3 translation, Quaternion rotation",
    "PointField": "string name, uint32 offset, uint8 datatype, uint32 count",
    "NavSatStatus": "int8 status, uint16 service",
    "Odometry": f"{_HEADER}, string child_frame_id, PoseWithCovariance pose, TwistWithCovariance twist",
    "PointStamped": f"{_HEADER}, Point point",
    "PoseStamped": f"{_HEADER}, Pose pose",
    "PoseWithCovarianceStamped": f"{_HEADER}, PoseWithCovariance pose",
    "TransformStamped": f"{_HEADER}, string child_frame_id, Transform transform",
    "TFMessage": "TransformStamped[] transforms",
    "Imu": (
        f"{_HEADER}, Quaternion orientation, float64[9] orientation_covariance, "
        "Vector3 angular_velocity, float64[9] angular_velocity_covariance, "
        "Vector3 linear_acceleration, float64[9] linear_acceleration_covariance"
    ),
    "NavSatFix": (
        f"{_HEADER}, NavSatStatus status, float64 latitude, float64 longitude, float64 altitude, "
        "float64[9] position_covariance, uint8 position_covariance_type"
    ),
    "LaserScan": (
        f"{_HEADER}, float32 angle_min, float32 angle_max, float32 angle_increment, float32 time_increment, "
        "float32 scan_time, float32 range_min, float32 range_max, float32[] ranges, float32[] intensities"
    ),
    "PointCloud2": (
        f"{_HEADER}, uint32 height, uint32 width, PointField[] fields, bool is_bigendian, "
        "uint32 point_step, uint32 row_step, uint8[] data, bool is_dense"
    ),
    "Image": f"{_HEADER}, uint32 height, uint32 width, string encoding, uint8 is_bigendian, uint32 step, uint8[] data",
    "CompressedImage": f"{_HEADER}, string format, uint8[] data",
}

_TOPIC_TYPES = {
    "geometry_msgs": ("PointStamped", "PoseStamped", "PoseWithCovarianceStamped", "TransformStamped"),
    "nav_msgs": ("Odometry",),
    "sensor_msgs": ("CompressedImage", "Image", "Imu", "LaserScan", "NavSatFix", "PointCloud2"),
    "tf2_msgs": ("TFMessage",),
}
# The key in `FIELDS` of each type that a topic may have.
SHORT_NAMES = {f"{package}/msg/{name}": name for package, names in _TOPIC_TYPES.items() for name in names}
