"""The ROS 2 node of rvsm. Only `node`, `inputs` and `messages` need ROS."""
