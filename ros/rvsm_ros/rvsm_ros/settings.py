"""The node's parameters. config/rvsm.yaml says what each one means."""

import dataclasses
import math
import typing
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import rvsm

MOST_CELLS_ACROSS = 1300  # With its margin, the fleet's costmap stays within a server's limit.
SPEC_SETTINGS = "tile_size_m", "voxel_size_m", "min_range_m", "max_range_m", "free_range_m"


@dataclasses.dataclass(frozen=True)
class Settings:
    classes: str = "semantic-kitti"

    cloud_topics: tuple[str, ...] = ("points",)
    depth_topics: tuple[str, ...] = ()
    label_topics: tuple[str, ...] = ()
    camera_infos: tuple[str, ...] = ()
    reliable: bool = False
    label_field: str = ""
    confidence_field: str = ""
    time_field: str = ""
    depth_scale: float | None = None

    odometry_topic: str = ""
    map_frame: str = ""
    base_frame: str = "base_link"
    sensor_frames: tuple[str, ...] = ()
    patience_s: float = 0.5

    tile_size_m: float | None = None
    voxel_size_m: float | None = None
    min_range_m: float | None = None
    max_range_m: float | None = None
    free_range_m: float | None = None
    body: tuple[float, ...] = ()
    keep_radius_m: float = 100.0

    size_m: float = 40.0
    resolution_m: float | None = None
    step_up_m: float = 0.3
    step_down_m: float | None = None
    height_m: float = 2.0
    max_slope: float = 0.25
    costs: tuple[str, ...] = ()
    start_clear_radius_m: float = 0.0

    max_distance_m: float = 5.0
    cloud_period_s: float = 1.0
    max_age_s: float = 1.0

    server: str = ""
    map: str = ""
    source: str = ""
    token_file: str = ""
    tls: bool = False
    tls_ca: str = ""
    tls_cert: str = ""
    tls_key: str = ""
    tls_server_name: str = ""
    allow_cleartext_token: bool = False
    spool: str = ""
    spool_mib: float = 256.0
    compact_step_m: float = 0.01
    thin: bool = True
    fleet_period_s: float = 1.0

    def __post_init__(self) -> None:
        for name in (
            "size_m",
            "resolution_m",
            "depth_scale",
            "cloud_period_s",
            "fleet_period_s",
            "max_age_s",
        ):
            if getattr(self, name) == 0:
                raise ValueError(f"{name} must be above 0")
        for name, value in vars(self).items():
            if isinstance(value, float) and not 0 <= value < math.inf:
                raise ValueError(f"{name} must be finite and not negative, found {value}")
        if not self.cloud_topics and not self.depth_topics:
            raise ValueError("give cloud_topics or depth_topics")
        if self.body and not self.base_frame:
            raise ValueError("body needs base_frame")
        if bool(self.server) != bool(self.map):
            raise ValueError("give both server and map, or neither")
        if len(self.body) % 6:
            raise ValueError(f"body needs six numbers for each box, found {len(self.body)}")
        if 0 < self.keep_radius_m < self.size_m / 2:
            raise ValueError("keep_radius_m must be at least half of size_m, or 0")
        if not 1 <= self.cells_across <= MOST_CELLS_ACROSS:
            raise ValueError(
                f"size_m makes {self.cells_across} cells across at this resolution_m; "
                f"it may make 1 to {MOST_CELLS_ACROSS}"
            )

    @cached_property
    def spec(self) -> rvsm.MapSpec:
        given = {name: getattr(self, name) for name in SPEC_SETTINGS}
        return rvsm.map_spec(
            self.classes, **{name: value for name, value in given.items() if value is not None}
        )

    @cached_property
    def voxel_m(self) -> float:
        return rvsm.Mapper(self.spec).describe().voxel_size_m

    @property
    def cell_m(self) -> float:
        return self.resolution_m or self.voxel_m

    @property
    def cells_across(self) -> int:
        return round(self.size_m / self.cell_m)

    @property
    def fleet_cells_across(self) -> int:
        """The margin covers the robot's way until the server's next answer."""
        return self.cells_across * 3 // 2

    @cached_property
    def vehicle(self) -> rvsm.Vehicle:
        costs = pairs("costs", self.costs, "CLASS=COST")
        for name, cost in costs.items():
            if not cost.isdecimal():
                raise ValueError(
                    f"the cost of {name} must be whole and from 0 to 254, found {cost!r}"
                )
        numbers = {name: int(cost) for name, cost in costs.items()}
        return rvsm.Vehicle(
            self.step_up_m, self.step_down_m, self.height_m, self.max_slope, numbers
        )

    @property
    def access(self) -> dict[str, Any]:
        """The arguments for reaching the server."""
        prefixes = "tls", "token_file", "allow_cleartext_token"
        return {name: value for name, value in vars(self).items() if name.startswith(prefixes)}


def pairs(name: str, entries: Sequence[str], form: str) -> dict[str, str]:
    parts = [entry.rpartition("=") for entry in entries]
    for left, sign, right in parts:
        if not left.strip() or not right.strip():
            raise ValueError(f"{name} needs {form}, found {left + sign + right!r}")
    return {left.strip(): right.strip() for left, _, right in parts}


def parse(given: Mapping[str, object]) -> Settings:
    """From parameters by name, as YAML has typed them. Other names are passed over."""
    kinds = typing.get_type_hints(Settings)
    values = {
        name: _converted(name, value, kinds[name])
        for name, value in given.items()
        if name in kinds and value is not None
    }
    if values.get("depth_topics"):
        values.setdefault("cloud_topics", ())
    return Settings(**values)


def _converted(name: str, value: object, kind: Any) -> Any:
    if typing.get_origin(kind) is tuple:
        if isinstance(value, str):
            value = [one.strip() for one in value.split(",")]
        several = value if isinstance(value, Sequence) else [value]
        return tuple(
            _converted(name, one, typing.get_args(kind)[0]) for one in several if one != ""
        )
    if kind is str and type(value) in (str, int):
        return str(value)
    if kind is bool and isinstance(value, bool):
        return value
    if kind not in (str, bool) and isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    expected = {str: "text", bool: "true or false"}.get(kind, "a number")
    raise ValueError(f"{name} must be {expected}, found {value!r}")
