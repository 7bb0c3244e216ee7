# The parts of Nav2's parameters that make it drive on the node's costmap. Put them in place of the
# same keys in your own file, and keep your robot's footprint, frames and controller.
# The costmap moves with the robot, so both of Nav2's must be rolling windows.
global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      update_frequency: 2.0
      rolling_window: true
      width: 40
      height: 40
      resolution: 0.1
      # Without these two, Nav2 takes unknown cells and class costs for free space.
      track_unknown_space: true
      trinary_costmap: false
      plugins: [rvsm_layer, inflation_layer]
      rvsm_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_topic: /rvsm/costmap
        map_subscribe_transient_local: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.8
        cost_scaling_factor: 3.0
        # Keeps the footprint out of unknown cells, which controllers would otherwise cross.
        inflate_around_unknown: true

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      update_frequency: 10.0
      rolling_window: true
      width: 10
      height: 10
      resolution: 0.1
      # Without these two, Nav2 takes unknown cells and class costs for free space.
      track_unknown_space: true
      trinary_costmap: false
      plugins: [rvsm_layer, inflation_layer]
      rvsm_layer:
        plugin: nav2_costmap_2d::StaticLayer
        map_topic: /rvsm/costmap
        map_subscribe_transient_local: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.8
        cost_scaling_factor: 3.0
        # Keeps the footprint out of unknown cells, which controllers would otherwise cross.
        inflate_around_unknown: true

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased:
      plugin: nav2_navfn_planner::NavfnPlanner
      allow_unknown: false
