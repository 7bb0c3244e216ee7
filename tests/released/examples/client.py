"""Maps a floor and a wall, and asks what is where. docs/api.md says how to run it."""

import os
import sys
from pathlib import Path

import grpc
import numpy as np

from rvsm.v1 import ingest_pb2, maps_pb2, query_pb2, service_pb2_grpc

MAP = "hall"
CLASSES = ["floor", "wall"]


def connect(address: str) -> grpc.Channel:
    if "RVSM_TLS_CA" not in os.environ:
        return grpc.insecure_channel(address)
    credentials = grpc.ssl_channel_credentials(Path(os.environ["RVSM_TLS_CA"]).read_bytes())
    if "RVSM_TOKEN_FILE" in os.environ:
        token = Path(os.environ["RVSM_TOKEN_FILE"]).read_text().strip()
        bearer = grpc.access_token_call_credentials(token)
        credentials = grpc.composite_channel_credentials(credentials, bearer)
    return grpc.secure_channel(address, credentials)


def scan() -> ingest_pb2.Batch:
    """From a sensor 1.5 m above the floor, 4.1 m before the wall."""
    u, v = np.mgrid[0.05:4:0.1, -2:2:0.1].reshape(2, -1)
    points = np.r_[np.c_[u, v, np.full_like(u, -1.5)], np.c_[np.full_like(u, 4.1), v, u - 1.5]]
    map_from_sensor = [1, 0, 0, 100, 0, 1, 0, 0, 0, 0, 1, 1.5]
    xyz = points.astype("<f4").tobytes()
    return ingest_pb2.Batch(
        source="python",
        id=1,
        sensor_points=ingest_pb2.SensorPoints(map_from_sensor=map_from_sensor, xyz=xyz),
        labels=[0] * len(u) + [1] * len(u),
    )


def main(address: str) -> None:
    service = service_pb2_grpc.MapServiceStub(connect(address))
    classes = [maps_pb2.SemanticClass(name=name, labels=[i]) for i, name in enumerate(CLASSES)]
    service.CreateMap(maps_pb2.CreateMapRequest(spec=maps_pb2.MapSpec(name=MAP, classes=classes)))
    for ack in service.Ingest(iter([ingest_pb2.IngestRequest(map=MAP, batch=scan())])):
        if ack.HasField("refusal"):
            sys.exit(ack.refusal.message)
    service.WaitUntilTrained(ingest_pb2.WaitUntilTrainedRequest(map=MAP))

    places = np.array([[102, 0, 0], [104.1, 0, 2], [102, 0, 1.5], [200, 0, 0]], "<f8")
    fields = query_pb2.Fields(occupancy=True)
    request = query_pb2.QueryPointsRequest(map=MAP, xyz=places.tobytes(), fields=fields)
    parts = [reply.answers for reply in service.QueryPoints(iter([request]))]
    states = b"".join(part.occupancy for part in parts)
    best = b"".join(part.best_class for part in parts)
    for place, state, index in zip(places, states, best, strict=True):
        print(place.tolist(), CLASSES[index] if state == 2 else ["unknown", "free"][state])


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:7461")
