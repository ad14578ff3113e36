"""Throw-away certificates."""

import subprocess


def make_certificates(folder, *addresses):
    """Make an authority, a certificate that it signed for these addresses, and a stranger's."""

    def openssl(name, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
        files = ["-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"]
        command = ["openssl", "req", "-x509", "-days", "2", "-subj", f"/CN={name}", *key, *files]
        subprocess.run([*command, *more], check=True, capture_output=True)

    openssl("ca")
    openssl("stranger")
    names = "subjectAltName=" + ",".join(f"IP:{address}" for address in addresses)
    signer = ["-CA", folder / "ca.pem", "-CAkey", folder / "ca.key"]
    openssl("member", *signer, "-addext", names, "-addext", "basicConstraints=CA:FALSE")
    return {"ca": folder / "ca.pem", "cert": folder / "member.pem", "key": folder / "member.key"}
