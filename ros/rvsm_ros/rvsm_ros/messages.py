"""The node's results as ROS messages."""

import array
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from nav_msgs.msg import OccupancyGrid
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

import rvsm
from rvsm_ros.health import Report
from rvsm_ros.robot_map import Snapshot

# By cost. Free cells go from 0 to 99, and one that costs anything is above 0.
GRID_VALUES = np.ceil(np.arange(256) * 99 / (rvsm.BLOCKED_COST - 1)).astype(np.int8)
GRID_VALUES[[rvsm.BLOCKED_COST, rvsm.UNKNOWN_COST]] = 100, -1


def header(frame: str, stamp_ns: int) -> Header:
    return Header(frame_id=frame, stamp=Time(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9))


def occupancy_grid(snapshot: Snapshot) -> OccupancyGrid:
    costmap = snapshot.costmap
    grid = OccupancyGrid(header=header(snapshot.frame, snapshot.stamp_ns))
    grid.info.map_load_time = grid.header.stamp
    grid.info.resolution = costmap.resolution_m
    grid.info.height, grid.info.width = costmap.cost.shape
    corner = grid.info.origin.position
    corner.x, corner.y = costmap.origin[:2].tolist()
    corner.z = float(snapshot.window.center[2])
    grid.data = array.array("b", GRID_VALUES[costmap.cost].tobytes())
    return grid


def point_cloud(snapshot: Snapshot, points: NDArray[Any]) -> PointCloud2:
    """From an array whose fields are all 32 bits long."""
    cloud = PointCloud2(header=header(snapshot.frame, snapshot.stamp_ns), is_dense=True)
    for index, name in enumerate(points.dtype.names or ()):
        kind = PointField.FLOAT32 if points.dtype[name].kind == "f" else PointField.UINT32
        cloud.fields.append(PointField(name=name, offset=4 * index, datatype=kind, count=1))
    cloud.height, cloud.width = 1, len(points)
    cloud.point_step, cloud.row_step = points.itemsize, points.nbytes
    cloud.data = array.array("B", points.tobytes())
    return cloud


def diagnostic_status(node_name: str, hardware_id: str, report: Report) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=bytes([report.level]),
        name=f"{node_name}: {report.name}",
        message=report.message,
        hardware_id=hardware_id,
        values=[
            KeyValue(key=key, value="" if value is None else str(value))
            for key, value in report.values.items()
        ],
    )
