<?xml version="1.0"?>
<package format="3">
  <name>rvsm_ros</name>
  <version>0.1.0</version>
  <description>
    A semantic map from labelled scans, with a costmap for Nav2. It needs the Python package rvsm.
  </description>
  <maintainer email="maintainers@rvsm.example">The rvsm authors</maintainer>
  <license>MIT</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
