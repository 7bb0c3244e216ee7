# What the tests need besides ../environment.yml. The viewer's test also needs Chromium and its driver.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gmock
  - grpcio
  - gtest
  - numpy
  - open3d
  - pillow
  - pip
  - protobuf
  - python
  - selenium
  - zstandard
