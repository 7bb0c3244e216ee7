<!-- Fast DDS shares 512 KiB of memory between processes, which is less than one point cloud, so a
     best-effort reader loses clouds. Set FASTDDS_DEFAULT_PROFILES_FILE to this file for the
     program that publishes them. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_segment</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="point_clouds" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>large_segment</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
