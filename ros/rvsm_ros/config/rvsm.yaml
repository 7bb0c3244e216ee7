# Every parameter of the node. The values are the defaults, and those in comments are examples.
/**/rvsm:
  ros__parameters:
    # A preset, or the path of a class table in CSV or YAML.
    classes: semantic-kitti

    # Scans. Each takes one topic or a list. Pictures whose topic ends in /compressed or
    # /compressedDepth must be PNG.
    cloud_topics: points
    # depth_topics: camera/depth/image_rect_raw
    # label_topics: camera/labels
    # A picture's calibration is on the topic camera_info beside it, unless it is given here.
    # camera_infos: camera/labels=camera/color/camera_info
    # Asks for scans reliably, in place of with sensor-data QoS. The publisher must offer that.
    reliable: false
    # The fields of a cloud, if they do not have the usual names. "none" leaves one out.
    # label_field: semantic
    # confidence_field: score
    # time_field: offset_time
    # Depth units in a metre. Without it, integers are millimetres and floats are metres.
    # depth_scale: 5000.0

    # Poses come from /tf and /tf_static, and from this topic of nav_msgs/Odometry if it is given.
    # odometry_topic: odom
    # Without it, the frame is map if there is one, or else the root. With a server it is map.
    # map_frame: odom
    # It must be at most height_m above the floor.
    base_frame: base_link
    # Where clouds were seen from, if they come in another frame than their sensor's.
    # sensor_frames: points=lidar
    # How long a scan waits for its pose and its label pictures.
    patience_s: 0.5

    # The map. Without these, it has the settings of its class table.
    # tile_size_m: 4.0
    # voxel_size_m: 0.2
    # min_range_m: 0.1
    # max_range_m: 300.0
    # free_range_m: 40.0
    # Boxes of the robot in base_frame, as the lowest and the highest corner of each. The first is
    # the hull, which the robot really fills. Returns inside any of them are dropped.
    # body: [-0.5, -0.4, 0.1, 0.5, 0.4, 0.7]
    # The node forgets what is farther away than this, along any axis. 0 keeps everything.
    keep_radius_m: 100.0

    # The costmap, a square that moves with the robot. Without a resolution, it has the voxels'.
    size_m: 40.0
    # resolution_m: 0.1
    step_up_m: 0.3
    # step_down_m: 0.3
    height_m: 2.0
    max_slope: 0.25
    # The cost of ground by class, from 0 to 254, which forbids it. * is every other class.
    # costs: [road=0, parking=20, "*=254"]
    # You vouch that this much around the robot's first place is clear. Cells there that no scan
    # has shown are published as free.
    start_clear_radius_m: 0.0

    # How far the distance slice looks, and how often the coloured cloud is published.
    max_distance_m: 5.0
    cloud_period_s: 1.0
    # The diagnostics report an error once any topic's newest scan in the map is older than this.
    max_age_s: 1.0

    # A fleet's server, or a cluster's nodes with commas between. The map is created if it is missing.
    # server: maps.example:7461
    # map: town
    # The robot's name in that map. Without it, it is the host's name and the node's namespace.
    # source: rover-7
    # token_file: /etc/rvsm/rover-7.token
    tls: false
    # tls_ca: /etc/rvsm/ca.pem
    # tls_cert: /etc/rvsm/rover-7.pem
    # tls_key: /etc/rvsm/rover-7.key
    # tls_server_name: maps.example
    allow_cleartext_token: false
    # Scans wait for the link in memory, or in this folder. When they fill it, the oldest are dropped.
    # spool: /var/spool/rvsm
    spool_mib: 256.0
    # Points are rounded to this on their way. 0 sends them exactly, at eight times the bytes.
    compact_step_m: 0.01
    # Sends only the part of each scan that adds to the map, unless points are sent exactly.
    thin: true
    # How often the node asks for the fleet's costmap.
    fleet_period_s: 1.0
