"""A company's certificate authorities, what they issue, and their revocation lists."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID
from scada import APPLICATION_URI, Identity

Key = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
BOTH_ENDS = (ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH)


@cache
def rsa_key(_holder: str) -> rsa.RSAPrivateKey:
    """One for each holder, since a key is slow to make."""
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def in_days(days: float) -> datetime:
    return datetime.now(UTC) + timedelta(days=days)


def load(identity: Identity) -> x509.Certificate:
    return x509.load_der_x509_certificate(identity.der())


def certify(
    folder: Path,
    name: str,
    key: Key,
    issuer: "Authority | None",
    extensions: list[x509.ExtensionType],
    days_left: int,
) -> Identity:
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signed_by, signer = (load(issuer.identity).subject, issuer.key) if issuer else (subject, key)
    serial = x509.random_serial_number()
    builder = x509.CertificateBuilder(
        signed_by, subject, key.public_key(), serial, in_days(days_left - 365), in_days(days_left)
    )
    for extension in extensions:
        builder = builder.add_extension(extension, False)
    stem = f"{name}-{serial % 10**6}"
    identity = Identity(folder / f"{stem}.pem", folder / f"{stem}-key.pem")
    certificate = builder.sign(signer, hashes.SHA256())
    identity.certificate.write_bytes(certificate.public_bytes(Encoding.PEM))
    identity.key.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return identity


@dataclass(frozen=True)
class Authority:
    identity: Identity
    key: Key

    @staticmethod
    def make(
        folder: Path, name: str, issuer: "Authority | None" = None, days_left: int = 100
    ) -> "Authority":
        """A root has an RSA key, and one below it an ECDSA key."""
        key: Key = ec.generate_private_key(ec.SECP256R1()) if issuer else rsa_key(name)
        signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        extensions: list[x509.ExtensionType] = [x509.BasicConstraints(True, None), signs]
        return Authority(certify(folder, name, key, issuer, extensions, days_left), key)

    @property
    def file(self) -> Path:
        return self.identity.certificate

    def issue(
        self,
        name: str,
        holder: str = "client",
        days_left: int = 30,
        uri: str = APPLICATION_URI,
        uses: tuple[x509.ObjectIdentifier, ...] = BOTH_ENDS,
    ) -> Identity:
        names = [x509.UniformResourceIdentifier(uri), x509.IPAddress(ip_address("127.0.0.1"))]
        extensions: list[x509.ExtensionType] = [
            x509.SubjectAlternativeName(names),
            x509.KeyUsage(True, True, True, True, False, False, False, False, False),
            x509.ExtendedKeyUsage(uses),
        ]
        return certify(self.file.parent, name, rsa_key(holder), self, extensions, days_left)

    def revoke(
        self,
        path: Path,
        *revoked: Identity,
        days_ago: float = 0,
        edition: tuple[datetime, int] | None = None,
    ) -> None:
        """Write a list, in PEM form if the file's name says so. `edition` is its time and number."""
        then = in_days(-days_ago)
        issued, number = edition or (then, int(then.timestamp()))
        builder = (
            x509.CertificateRevocationListBuilder()
            .issuer_name(load(self.identity).subject)
            .last_update(issued)
            .next_update(issued + timedelta(days=7))
            .add_extension(x509.CRLNumber(number), False)
        )
        for identity in revoked:
            entry = x509.RevokedCertificateBuilder(load(identity).serial_number, issued)
            builder = builder.add_revoked_certificate(entry.build())
        form = Encoding.PEM if path.suffix == ".pem" else Encoding.DER
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(builder.sign(self.key, hashes.SHA256()).public_bytes(form))
