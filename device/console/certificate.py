"""The device's own certificate authority, and the certificates with which it serves HTTPS.

Each tablet trusts the authority once. The authority can only sign for the device's names and for
private addresses, so even a thief with its key could not imitate a site on the internet.
"""

import ipaddress
import logging
import os
import ssl
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from device.config import ConsoleSettings
from device.console import addresses
from protocols.errors import BadInput
from protocols.files.disk import read_small, stamp, write_whole

log = logging.getLogger(__name__)

_FILE = "v1-authority.pem"
_PRIVATE = "10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16"
_NETWORKS = [*map(ipaddress.ip_network, [*_PRIVATE.split(), "::1/128", "fc00::/7", "fe80::/10"])]
# The clock of a computer with no battery may be far out. Apple takes no more than 825 days.
_ALWAYS = datetime(2020, 1, 1, tzinfo=UTC), datetime(2099, 1, 1, tzinfo=UTC)
_BEFORE, _AFTER = timedelta(60), timedelta(760)
_PEM = serialization.Encoding.PEM

Key = ec.EllipticCurvePrivateKey


class Authority:
    def __init__(self, key: Key, certificate: x509.Certificate) -> None:
        self._key, self._certificate = key, certificate
        limits = certificate.extensions.get_extension_for_class(x509.NameConstraints).value
        self._permitted = [*(limits.permitted_subtrees or ())]
        self._context = lru_cache(16)(self._new_context)

    @classmethod
    def of(cls, settings: ConsoleSettings, state: Path) -> Self:
        """Return the state folder's authority, or a new one if that does not fit the settings."""
        path, wanted = state / _FILE, _permitted(settings)
        if stamp(path):
            try:
                kept = cls._decode(read_small(path, 1 << 20, "a certificate"))
                if set(wanted) <= set(kept._permitted):
                    return kept
                why = "lacks one of the console's names"
            except (BadInput, ValueError, x509.ExtensionNotFound):
                why = "is damaged"
            log.warning("%s %s. Each tablet has to trust the new certificate.", path, why)
        key = ec.generate_private_key(ec.SECP256R1())
        name = f"brainswitch {settings.port} on {addresses.names(settings)[-1]}"[:64]
        usage = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        # It signs certificates and nothing else, and makes no further authority.
        limits = x509.BasicConstraints(True, 0), usage, x509.NameConstraints(wanted, None)
        builder = _builder(name, key, _ALWAYS, *limits).issuer_name(_named(name))
        data = _encode(key, builder.sign(key, hashes.SHA256()))
        try:
            write_whole(path, data)
        except BadInput as error:
            log.warning("The console's certificate will be lost at the next restart. %s", error)
        return cls._decode(data)

    @classmethod
    def _decode(cls, data: bytes) -> Self:
        key = serialization.load_pem_private_key(data, None)
        certificate = x509.load_pem_x509_certificate(data)
        if not isinstance(key, Key) or key.public_key() != certificate.public_key():
            raise ValueError("the key is not the certificate's")
        return cls(key, certificate)

    @property
    def public(self) -> bytes:
        """Return the certificate that a tablet installs."""
        return self._certificate.public_bytes(serialization.Encoding.DER)

    @property
    def fingerprint(self) -> str:
        return self._certificate.fingerprint(hashes.SHA256()).hex(" ").upper()

    def context(self, reached: str) -> ssl.SSLContext:
        """Return the TLS context for a connection to this IP address, which may be a new one."""
        return self._context(reached.partition("%")[0], date.today())

    def _new_context(self, reached: str, day: date) -> ssl.SSLContext:
        address, key = ipaddress.ip_address(reached), ec.generate_private_key(ec.SECP256R1())
        names: list[x509.GeneralName] = [n for n in self._permitted if isinstance(n, x509.DNSName)]
        networks = [each.value for each in self._permitted if isinstance(each, x509.IPAddress)]
        if any(address in each for each in networks):  # type: ignore[operator]
            names.append(x509.IPAddress(address))
        now = datetime.combine(day, time(), UTC)
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        builder = (
            _builder(
                "localhost", key, (now - _BEFORE, now + _AFTER), x509.BasicConstraints(False, None)
            )
            .issuer_name(self._certificate.subject)
            .add_extension(x509.SubjectAlternativeName(names), False)
            .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
            .add_extension(signer, False)
        )
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        with os.fdopen(os.memfd_create("certificate"), "wb", 0) as file:  # ssl reads only files
            file.write(_encode(key, builder.sign(self._key, hashes.SHA256())))
            context.load_cert_chain(f"/proc/self/fd/{file.fileno()}")
        return context


def _permitted(settings: ConsoleSettings) -> list[x509.GeneralName]:
    found: list[x509.GeneralName] = [*map(x509.IPAddress, _NETWORKS)]
    for name in dict.fromkeys([*addresses.names(settings), settings.bind]):
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            found.append(x509.DNSName(name.encode("idna").decode()))
        else:
            if not (address.is_unspecified or any(address in each for each in _NETWORKS)):
                found.append(x509.IPAddress(ipaddress.ip_network(address)))
    return found


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _builder(
    name: str, key: Key, span: tuple[datetime, datetime], *critical: x509.ExtensionType
) -> x509.CertificateBuilder:
    builder = (
        x509.CertificateBuilder()
        .subject_name(_named(name))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(span[0])
        .not_valid_after(span[1])
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
    )
    for extension in critical:
        builder = builder.add_extension(extension, True)
    return builder


def _encode(key: Key, certificate: x509.Certificate) -> bytes:
    secret = key.private_bytes(
        _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return secret + certificate.public_bytes(_PEM)
