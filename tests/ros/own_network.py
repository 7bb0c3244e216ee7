"""Gives a ROS test a network of its own, so that it meets neither a robot nor another test."""

import ctypes
import fcntl
import os
import socket
import struct
import sys
from pathlib import Path

CLONE_NEWNS = 0x00020000
CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
MS_REC = 0x4000
MS_PRIVATE = 0x40000
SIOCSIFFLAGS = 0x8914
IFF_UP = 0x1

ENTERED = "RVSM_TEST_OWN_NETWORK"

PROFILE = Path(__file__).resolve().parents[2] / "ros/rvsm_ros/config/fastdds.xml"


def _call(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(f"{function}: {os.strerror(ctypes.get_errno())}")


def _unshare() -> None:
    uid, gid = os.geteuid(), os.getegid()
    if uid == 0:
        _call("unshare", CLONE_NEWNET | CLONE_NEWNS)
    else:
        _call("unshare", CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWUSER)
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{uid} {uid} 1")
        Path("/proc/self/gid_map").write_text(f"{gid} {gid} 1")
    # Fast DDS finds its peers through files in /dev/shm too, whatever their network. The first
    # call keeps the new mount from spreading to the rest of the machine.
    _call("mount", None, b"/", None, ctypes.c_ulong(MS_REC | MS_PRIVATE), None)
    _call("mount", b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def enter() -> None:
    """Moves this process and its later children to a loopback and a /dev/shm of their own.

    Call it before importing rclpy or numpy, which start threads. It does nothing in a child of a
    process that has called it. Exits with 77, a skipped test, where namespaces are not allowed.
    """
    if ENTERED in os.environ:
        return
    if len(os.listdir("/proc/self/task")) > 1:
        raise RuntimeError("other threads would stay outside: call enter() before other imports")
    try:
        _unshare()
    except OSError as error:
        print(f"SKIPPED: cannot make a network namespace ({error})")
        sys.exit(77)

    for name in list(os.environ):
        if name.startswith(("ROS_", "RMW_", "FASTDDS_", "FASTRTPS_")):
            del os.environ[name]
    os.environ.update(
        {
            ENTERED: "1",
            "FASTDDS_DEFAULT_PROFILES_FILE": str(PROFILE),
            "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_LOG_DIR": "/dev/shm/ros_log",
        }
    )
