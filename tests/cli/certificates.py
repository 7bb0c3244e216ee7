"""Authorities and certificates, made with the openssl program."""

import subprocess


def certify(folder, name, authority=None, hosts="DNS:localhost,IP:127.0.0.1"):
    """Writes NAME.pem and NAME.key. Without an authority to sign it, it is one."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
    # Python 3.13 wants a key usage in every certificate that may sign others.
    role = ["-addext", "keyUsage=keyCertSign,digitalSignature"]
    if authority:
        role = ["-CA", f"{authority}.pem", "-CAkey", f"{authority}.key"]
        role += ["-addext", "basicConstraints=CA:FALSE", "-addext", f"subjectAltName={hosts}"]
    command = ["openssl", "req", "-x509", *key, *files, *role]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def install(folder, name, content):
    """Replaces the file in one step."""
    (folder / "next").write_bytes(content)
    (folder / "next").replace(folder / name)
