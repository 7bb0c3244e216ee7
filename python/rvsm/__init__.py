"""A semantic map for robots: classes, free space, costmaps and distances from labelled scans.

    mapper = rvsm.Mapper(classes="semantic-kitti")
    mapper.add(points, labels, pose=pose, time=0.0)
    mapper.query(places).probabilities

`Mapper` holds a map in this process. `Client` asks a server the same questions, `Uploader` feeds
one over a link that comes and goes, and `LocalMap` follows a part of its map.
"""

import pkgutil

# What protoc makes of the gRPC API is rvsm.v1, in a folder of the user's.
__path__ = pkgutil.extend_path(__path__, __name__)

from rvsm import _core
from rvsm._batch import NO_LABEL, Added, Batch, PointCounts
from rvsm._calibration import Calibration, CalibrationFit
from rvsm._cameras import (
    Camera,
    LabelView,
    labels_from_colors,
    labels_from_pictures,
    points_from_depth,
)
from rvsm._client import BatchInfo, Client, RevisionCounts
from rvsm._costmap import BLOCKED_COST, UNKNOWN_COST, Costmap, PathCheck, PathPlace, Vehicle
from rvsm._errors import (
    AccessDenied,
    AlreadyExists,
    DataLoss,
    DataWarning,
    DeadlineExceeded,
    Error,
    InvalidArgument,
    NotFound,
    ResourceExhausted,
    Unavailable,
)
from rvsm._live import LiveCounts, LiveScan, LiveScans
from rvsm._local_map import LocalMap, LocalMapState
from rvsm._mapper import Mapper
from rvsm._recordings import Recording, read
from rvsm._results import (
    NEVER_SEEN,
    Answers,
    Clearances,
    Distances,
    Freshness,
    Mesh,
    Object,
    Occupancy,
    PointAnswers,
    RayHits,
)
from rvsm._spec import NO_CLASS, MapInfo, MapSpec, SemanticClass, map_spec
from rvsm._uploader import Uploader, UploadStats
from rvsm._whole_map import Alignment, Merged
from rvsm._zones import Zone

__version__ = _core.version
__all__ = [
    "BLOCKED_COST",
    "NEVER_SEEN",
    "NO_CLASS",
    "NO_LABEL",
    "UNKNOWN_COST",
    "AccessDenied",
    "Added",
    "Alignment",
    "AlreadyExists",
    "Answers",
    "Batch",
    "BatchInfo",
    "Calibration",
    "CalibrationFit",
    "Camera",
    "Clearances",
    "Client",
    "Costmap",
    "DataLoss",
    "DataWarning",
    "DeadlineExceeded",
    "Distances",
    "Error",
    "Freshness",
    "InvalidArgument",
    "LabelView",
    "LiveCounts",
    "LiveScan",
    "LiveScans",
    "LocalMap",
    "LocalMapState",
    "MapInfo",
    "MapSpec",
    "Mapper",
    "Merged",
    "Mesh",
    "NotFound",
    "Object",
    "Occupancy",
    "PathCheck",
    "PathPlace",
    "PointAnswers",
    "PointCounts",
    "RayHits",
    "Recording",
    "ResourceExhausted",
    "RevisionCounts",
    "SemanticClass",
    "Unavailable",
    "UploadStats",
    "Uploader",
    "Vehicle",
    "Zone",
    "labels_from_colors",
    "labels_from_pictures",
    "map_spec",
    "points_from_depth",
    "read",
]
