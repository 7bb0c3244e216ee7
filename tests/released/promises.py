"""Lists what a build offers, a line for each thing, to compare with what was released."""

import re
import subprocess
import tempfile
import urllib.request
from pathlib import Path

from google.protobuf import descriptor_pb2
from harness import KITTI, eventually, yard

RELEASED = Path(__file__).resolve().parent
ROUTES = "/", "/healthz", "/readyz", "/metrics"


def recorded(name):
    return set((RELEASED / name).read_text().splitlines())


def protos(folder):
    """All that generated code, the wire or JSON depends on."""
    with tempfile.NamedTemporaryFile() as out:
        files = sorted(folder.rglob("*.proto"))
        subprocess.run(["protoc", f"-I{folder}", f"-o{out.name}", *files], check=True)
        descriptors = descriptor_pb2.FileDescriptorSet.FromString(out.read())

    def enums(scope, parent):
        for enum in parent.enum_type:
            yield from (f"{scope}.{enum.name}.{one.name} = {one.number}" for one in enum.value)

    def messages(scope, children):
        for message in children:
            name = f"{scope}.{message.name}"
            yield name
            for field in message.field:
                kind = field.Label.Name(field.label), field.Type.Name(field.type), field.type_name
                oneof = field.HasField("oneof_index") and message.oneof_decl[field.oneof_index].name
                yield f"{name}.{field.name} = {field.number}, {kind}, {field.json_name}, {oneof}"
            yield from enums(name, message)
            yield from messages(name, message.nested_type)

    lines = set()
    for file in descriptors.file:
        scope = f"{file.name} {file.package}"
        lines |= {*enums(scope, file), *messages(scope, file.message_type)}
        for service in file.service:
            for rpc in service.method:
                sent = "stream " * rpc.client_streaming + rpc.input_type
                returned = "stream " * rpc.server_streaming + rpc.output_type
                lines.add(f"{scope}.{service.name}.{rpc.name}({sent}) returns ({returned})")
    return lines


def flags(build):
    """Such as "grid --resolution METRES=0.4" and "grid --out OUT.csv REQUIRED"."""

    def listed(*command):
        text = subprocess.check_output([build / "rvsm", *command, "--help"], text=True)
        return re.findall(r"^  (\S.*?)(?:  .*)?$", text.split("Example:")[0], re.M)

    commands = [name for name in listed() if not name.startswith("-")]
    return {*listed(), *(f"{command} {flag}" for command in commands for flag in listed(command))}


def flag_key(line):
    """A line of `flags` without the name of its value, which is only a word of the help."""
    command, flag, value, default, rest = re.fullmatch(
        r"(\S+) ?(\S*) ?('.*'|[^\s=]*(?:=COST,...)?)(=\S+)?(.*)", line
    ).groups()
    return command, flag, bool(value), default, "..." in rest, "REQUIRED" in rest


def get(address, route):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}{route}") as reply:
        return f"{route} {reply.status} {reply.headers['Content-Type']}", reply.read().decode()


def metrics(address):
    """Types, and series without their values. One method stands for the buckets of all."""
    text = get(address, "/metrics")[1]
    series = re.findall(r"^(\w+(?:{.*})?) ", text, re.M)
    kept = [one for one in series if "_bucket{method" not in one or '"Ingest"' in one]
    return {*re.findall(r"^# (TYPE .*)", text, re.M), *kept}


def http(served):
    """Of a ServedTest's server, once it has had a wrong request and a batch."""
    served.assert_refused(served.run_command("info"), 'no map named "m"')
    served.ok("ingest", served.save("yard.npy", yard()), *KITTI)
    # A call is counted just after its reply.
    eventually(lambda: "WaitUntilTrained" in get(served.http, "/metrics")[1])
    return {get(served.http, route)[0] for route in ROUTES} | metrics(served.http)
