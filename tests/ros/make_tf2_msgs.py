"""Builds tf2_msgs.msg.TFMessage, which has no wheel, into the venv whose Python runs this.

Needs the packages of requirements.txt, a C and a C++ compiler, and Python's headers.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy
from rosidl_adapter.msg import convert_msg_to_idl
from rosidl_generator_c.cli import GenerateC
from rosidl_generator_py.cli import GeneratePython
from rosidl_generator_type_description.cli import HashTypeDescription
from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport

PREFIX = Path(sys.prefix)
# rclpy asks for the generic type support, whose only work is to load a middleware's from another
# library. Here it is given that of Fast DDS at once, so that everything fits in one extension.
GENERIC = "rosidl_typesupport_c"
HANDLE = "get_message_type_support_handle__tf2_msgs__msg__TFMessage"
FAST_DDS = "rosidl_typesupport_fastrtps_c"
LIBRARIES = [
    "fastcdr",
    "geometry_msgs__rosidl_generator_c",
    "geometry_msgs__rosidl_generator_py",
    f"geometry_msgs__{FAST_DDS}",
    FAST_DDS,
]


def generate(package: Path) -> None:
    (package / "msg").mkdir(parents=True)
    (package / "msg/TFMessage.msg").write_text("geometry_msgs/TransformStamped[] transforms\n")
    os.environ["AMENT_PREFIX_PATH"] = str(PREFIX)  # Where the generators look for templates.
    convert_msg_to_idl(package, "tf2_msgs", Path("msg/TFMessage.msg"), package / "msg")
    job = ("tf2_msgs", [f"{package}:msg/TFMessage.idl"], [PREFIX / "share"], package)
    hashes = HashTypeDescription("type_description").generate_type_hashes(*job)
    GenerateC("c").generate(*job, type_description_files=hashes)
    GenerateFastRTPSCTypesupport(FAST_DDS).generate(*job)
    GeneratePython("py", typesupport_implementations=[GENERIC]).generate(*job)


def compile_extension(package: Path) -> None:
    includes = [package.parent, sysconfig.get_path("include"), numpy.get_include()]
    includes += [PREFIX / "include", *(PREFIX / "include").iterdir()]
    command = ["cc", "-shared", "-fPIC", "-O0", *(f"-I{folder}" for folder in includes)]
    command += [f"-Wl,--defsym={GENERIC}__{HANDLE}={FAST_DDS}__{HANDLE}"]
    command += ["-o", str(package / f"tf2_msgs_s__{GENERIC}.so")]
    command += [str(source) for kind in ("*.c", "*.cpp") for source in package.rglob(kind)]
    command += [f"-L{PREFIX / 'lib'}", "-lstdc++", *(f"-l{name}" for name in LIBRARIES)]
    subprocess.run(command, check=True)


def main() -> None:
    if sys.prefix == sys.base_prefix:
        sys.exit("run this with the Python of a venv that has the packages of requirements.txt")
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "tf2_msgs")
        generate(package)
        compile_extension(package)
        (package / "__init__.py").touch()
        shutil.copytree(
            package, Path(sysconfig.get_path("platlib"), "tf2_msgs"), dirs_exist_ok=True
        )


if __name__ == "__main__":
    main()
