<launch>
  <arg name="params_file" default="$(find-pkg-share rvsm_ros)/config/rvsm.yaml"/>
  <arg name="namespace" default=""/>
  <arg name="tf" default="/tf"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <node pkg="rvsm_ros" exec="rvsm_node" name="rvsm" namespace="$(var namespace)" output="screen">
    <remap from="/tf" to="$(var tf)"/>
    <remap from="/tf_static" to="$(var tf)_static"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share rvsm_ros)/rviz/rvsm.rviz">
    <remap from="/tf" to="$(var tf)"/>
    <remap from="/tf_static" to="$(var tf)_static"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
