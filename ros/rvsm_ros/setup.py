from glob import glob

from setuptools import setup

SHARE = "share/rvsm_ros"

setup(
    name="rvsm_ros",
    version="0.1.0",
    description="The ROS 2 node of rvsm",
    license="MIT",
    packages=["rvsm_ros"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rvsm_ros"]),
        (SHARE, ["package.xml"]),
        *((f"{SHARE}/{folder}", glob(f"{folder}/*")) for folder in ("config", "launch", "rviz")),
    ],
    entry_points={"console_scripts": ["rvsm_node = rvsm_ros.node:main"]},
)
