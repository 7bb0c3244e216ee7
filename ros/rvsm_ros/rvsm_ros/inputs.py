"""Subscribes to the robot's topics. A callback only hands over the message's bytes."""

import posixpath
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from tf2_msgs.msg import TFMessage

import rvsm
from rvsm_ros.settings import Settings, pairs

COMPRESSED = "/compressed", "/compressedDepth"
# A best-effort reader hears reliable publishers too.
POSES = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def full_name(node: Node, topic: str) -> str:
    """With the node's namespace and its remappings."""
    validate_topic_name(topic)
    return str(node.resolve_topic_name(topic))


def subscribe(node: Node, settings: Settings, on_lost: Callable[[int], None]) -> rvsm.LiveScans:
    """The topics in `settings` must have their full names."""
    named_infos = {
        full_name(node, pictures): full_name(node, info)
        for pictures, info in pairs(
            "camera_infos", settings.camera_infos, "PICTURE_TOPIC=INFO_TOPIC"
        ).items()
    }
    sensor_frames = {
        full_name(node, topic): frame
        for topic, frame in pairs("sensor_frames", settings.sensor_frames, "TOPIC=FRAME").items()
    }
    for topic in sensor_frames.keys() - set(settings.cloud_topics):
        raise ValueError(f"sensor_frames names {topic}, which is not among cloud_topics")
    scans = rvsm.LiveScans(
        settings.base_frame,
        settings.patience_s,
        sensor_frames,
        classes=settings.classes,
        label_field=settings.label_field,
        confidence_field=settings.confidence_field,
        time_field=settings.time_field,
        depth_scale=settings.depth_scale,
        label_topic=settings.label_topics,
        camera_info=named_infos,
        # Each robot's root frame is its own, so it must not stand in for the fleet's.
        map_frame=settings.map_frame or ("map" if settings.server else ""),
    )
    clock = node.get_clock()

    def listen(kind: Any, topic: str, qos: QoSProfile, **options: Any) -> None:
        name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"

        def hand_over(message: bytes) -> None:
            scans.add(topic, name, message, clock.now().nanoseconds)

        node.create_subscription(kind, topic, hand_over, qos, raw=True, **options)

    listen(TFMessage, "/tf", POSES)
    listen(TFMessage, "/tf_static", LATCHED)
    if settings.odometry_topic:
        listen(Odometry, settings.odometry_topic, POSES)

    sensors = QoSProfile(depth=5) if settings.reliable else qos_profile_sensor_data
    for topic in settings.cloud_topics + settings.depth_topics:
        events = SubscriptionEventCallbacks(
            message_lost=lambda event: on_lost(event.total_count_change)
        )
        kind = PointCloud2 if topic in settings.cloud_topics else _picture_type(topic)
        listen(kind, topic, sensors, event_callbacks=events)
    for topic in settings.label_topics:
        listen(_picture_type(topic), topic, sensors)
    pictures = settings.depth_topics + settings.label_topics
    for topic in {named_infos.get(one) or _info_beside(one) for one in pictures}:
        listen(CameraInfo, topic, qos_profile_sensor_data)
    return scans


def _picture_type(topic: str) -> Any:
    return CompressedImage if topic.endswith(COMPRESSED) else Image


def _info_beside(topic: str) -> str:
    plain = posixpath.dirname(topic) if topic.endswith(COMPRESSED) else topic
    return posixpath.join(posixpath.dirname(plain), "camera_info")
