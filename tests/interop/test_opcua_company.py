"""Authorities, revocation, a supplied certificate, logins by certificate, paths and ports."""

import asyncio
import json
import subprocess
from collections.abc import Callable
from itertools import permutations
from pathlib import Path

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies as policies
from company import Authority, in_days, load
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.x509.oid import ExtendedKeyUsageOID
from harness import OPEN, PATIENCE, Site
from scada import APPLICATION_URI, Identity, make_identity
from test_open62541 import PROGRAM, SIGN_AND_ENCRYPT, WRITABLE, exercise

READ = '[opcua]\nanonymous = "read"\n'
SETPOINT = "ns=2;s=Main.setpoint"
Policy = type[policies.SecurityPolicy]


def paths(*files: Path | str) -> str:
    return json.dumps([str(file) for file in files])


async def client_of(
    site: Site,
    identity: Identity,
    chain: tuple[Authority, ...] = (),
    user: Identity | None = None,
    user_chain: tuple[Authority, ...] = (),
    policy: Policy = policies.SecurityPolicyBasic256Sha256,
) -> Client:
    client = Client(site.endpoint, timeout=PATIENCE, watchdog_intervall=PATIENCE)
    client.application_uri = APPLICATION_URI
    issuers = [authority.file for authority in chain]
    await client.set_security(policy, identity.certificate, identity.key, certificate_chain=issuers)
    if user:
        await client.load_client_certificate(str(user.certificate))
        await client.load_private_key(user.key)
        client.user_certificate_chain = [load(authority.identity) for authority in user_chain]
    return client


def outcome(
    site: Site,
    identity: Identity,
    write: bool = False,
    prepare: Callable[[Client], None] = lambda _client: None,
    **more: object,
) -> str:
    """The name of the status with which reading, or else writing, the setpoint ends."""

    async def run() -> None:
        client = await client_of(site, identity, **more)
        prepare(client)
        async with client:
            assert await client.get_node(SETPOINT).read_value() == 7
            if write:
                await client.get_node(SETPOINT).write_value(7, ua.VariantType.Int16)

    try:
        asyncio.run(run())
    except ua.UaStatusCodeError as error:
        return ua.StatusCode(error.code).name
    return "Good"


def is_cut_off(site: Site, change: Callable[[], None], why: str, *who: Identity) -> None:
    """A client that is connected loses its connection to a reload that follows the change."""

    async def run() -> None:
        client = await client_of(site, who[0], user=who[1] if len(who) > 1 else None)
        await client.connect()
        site.run("reload")
        assert await client.get_node(SETPOINT).read_value() == 7
        assert why not in site.log()
        change()
        site.run("reload")
        site.wait_for_log(why)
        with pytest.raises((ua.UaError, ConnectionError)):
            await client.get_node(SETPOINT).read_value()
        client.disconnect_socket()

    asyncio.run(run())


def check(site: Site) -> str:
    ran = subprocess.run(
        [site.binary, "check"], cwd=site.folder, check=False, capture_output=True, text=True
    )
    return ran.stderr


def test_an_authority_vouches_for_its_clients_and_no_others(site: Site) -> None:
    root = Authority.make(site.folder, "root")
    plant, office = (Authority.make(site.folder, name, root) for name in ("plant", "office"))
    lapsed = Authority.make(site.folder, "lapsed", days_left=-1)
    trusted = f"authorities = {paths(root.file, lapsed.file)}\nissuers = {paths(plant.file)}"
    site.write(PROGRAM, READ + trusted)
    site.start()
    scada = root.issue("scada")
    for policy in (
        policies.SecurityPolicyBasic256Sha256,
        policies.SecurityPolicyAes128Sha256RsaOaep,
        policies.SecurityPolicyAes256Sha256RsaPss,
    ):
        assert outcome(site, scada, policy=policy) == "Good"
    assert outcome(site, plant.issue("hmi")) == "Good"
    assert outcome(site, office.issue("laptop"), chain=(office,)) == "Good"

    impostor = Authority.make(site.folder, "root", Authority.make(site.folder, "other"))
    server = root.issue("web", uses=(ExtendedKeyUsageOID.SERVER_AUTH,))
    for identity, status in [
        (office.issue("laptop"), "BadCertificateUntrusted"),
        (impostor.issue("scada"), "BadCertificateUntrusted"),
        (lapsed.issue("scada"), "BadCertificateUntrusted"),
        (root.issue("old", days_left=-1), "BadCertificateTimeInvalid"),
        (server, "BadCertificateUseNotAllowed"),
        (Identity(scada.certificate, root.issue("x", "other").key), "BadSecurityChecksFailed"),
    ]:
        assert outcome(site, identity) == status

    def spoil_signature(client: Client) -> None:
        activate = client.uaclient.activate_session

        async def spoilt(parameters: ua.ActivateSessionParameters) -> object:
            parameters.ClientSignature.Signature = bytes(256)
            return await activate(parameters)

        client.uaclient.activate_session = spoilt

    assert outcome(site, scada, prepare=spoil_signature) == "BadSecurityChecksFailed"

    # Having been let in leaves a client nothing that outlasts its authority.
    is_cut_off(
        site,
        lambda: site.write(PROGRAM, READ),
        f"{load(scada).fingerprint(SHA1()).hex()}) is not trusted",
        scada,
    )
    assert outcome(site, scada) == "BadCertificateUntrusted"


def test_dates_can_be_ignored_in_a_chain_too(site: Site) -> None:
    root = Authority.make(site.folder, "root")
    site.write(PROGRAM, f'{READ}authorities = {paths(root.file)}\ncertificate_dates = "ignore"')
    site.start()
    for days_left in (-1, 400):
        assert outcome(site, root.issue("scada", days_left=days_left)) == "Good"


def test_revocation_lists_shut_out_a_client_or_a_whole_issuer(site: Site) -> None:
    root, lists = Authority.make(site.folder, "root"), site.folder / "lists"
    plant = Authority.make(site.folder, "plant", root)
    scada, hmi, panel = root.issue("scada"), plant.issue("hmi"), plant.issue("panel")
    lists.mkdir()
    keys = f"authorities = {paths(root.file)}\nissuers = {paths(plant.file)}\n"
    site.write(PROGRAM, f'{READ}{keys}revocation_lists = ["lists"]')
    site.start()
    assert outcome(site, scada) == "BadCertificateRevocationUnknown"
    root.revoke(lists / "root.crl", days_ago=30)
    assert "root.crl is out of date" in check(site)
    assert outcome(site, scada) == "Good"
    assert outcome(site, hmi) == "BadCertificateRevocationUnknown"

    plant.revoke(lists / "plant.pem", days_ago=1)
    site.run("opcua", "trust", str(hmi.certificate))
    is_cut_off(site, lambda: plant.revoke(lists / "newer.crl", hmi), "has been revoked", hmi)
    assert outcome(site, hmi) == "BadCertificateRevoked"
    assert outcome(site, panel) == "Good"
    # Of two lists of one second, the higher number counts, whichever file is read first.
    now = in_days(0)
    for older, newer in permutations([lists / "root.crl", lists / "twin.crl"]):
        root.revoke(older, edition=(now, 255))
        root.revoke(newer, plant.identity, edition=(now, 256))
        assert outcome(site, panel) == "BadCertificateRevoked"
    (lists / "twin.crl").unlink()
    root.revoke(lists / "root.crl", plant.identity)
    assert outcome(site, panel) == "BadCertificateRevoked"

    forger = Authority(root.identity, Authority.make(site.folder, "other").key)
    forger.revoke(lists / "root.crl")
    assert outcome(site, panel) == "BadCertificateUntrusted"
    (lists / "root.crl").write_text("404 Not Found")
    assert outcome(site, scada) == "BadSecurityChecksFailed"
    site.wait_for_log("root.crl is not a revocation list")
    assert outcome(site, hmi) == "BadCertificateRevoked"

    root.revoke(lists / "root.crl", plant.identity)
    site.write(
        PROGRAM, f'{READ}authorities = {paths(root.file, plant.file)}\nrevocation_lists = ["lists"]'
    )
    site.run("reload")
    assert outcome(site, panel) == "BadCertificateUntrusted"


def test_open62541_and_furrow_trust_each_other_through_one_authority(site: Site) -> None:
    root, revoked = Authority.make(site.folder, "root"), site.folder / "root.crl"
    root.revoke(revoked, days_ago=1)
    own, scada = root.issue("north", "gateway", uri="urn:north:furrow"), root.issue("scada")
    pair = f'certificate = "{own.certificate.name}"\nkey = "{own.key.name}"\npath = "/farm/north"\n'
    keys = f"authorities = {paths(root.file)}\nrevocation_lists = {paths(revoked)}"
    retained = PROGRAM.replace("VAR setpoint", "VAR RETAIN setpoint")
    site.write(retained, f'[opcua]\nanonymous = "write"\n{WRITABLE}{pair}{keys}')
    assert check(site) == ""
    site.start()
    own.key.write_text("replaced while furrow runs")
    exercise(
        site,
        certificate=str(scada.certificate),
        privateKey=str(scada.key),
        trustList=[str(root.file)],
        revocationList=[str(revoked)],
        securityMode=SIGN_AND_ENCRYPT,
        applicationUri=APPLICATION_URI,
    )
    endpoint = asyncio.run(Client(site.endpoint).connect_and_get_server_endpoints())[0]
    assert endpoint.ServerCertificate == own.der()
    assert endpoint.Server.ApplicationUri == "urn:north:furrow"

    site.stop()
    site.write(PROGRAM, READ)
    site.start()
    endpoint = asyncio.run(Client(site.endpoint).connect_and_get_server_endpoints())[0]
    assert endpoint.ServerCertificate == (site.folder / "state/pki/own/cert.der").read_bytes()


def test_check_says_what_is_wrong_with_a_supplied_pair(site: Site) -> None:
    root = Authority.make(site.folder, "root")
    own, old = root.issue("north"), root.issue("old", days_left=-1)
    for certificate, key, more, wanted in [
        (own.certificate, root.identity.key, "", "is not that of the first certificate"),
        (own.certificate, own.certificate, "", "holds no private key"),
        (own.key, own.key, "", "is not a certificate"),
        (root.file, root.identity.key, "", "has no application URI"),
        (old.certificate, old.key, "", "has expired"),
        (own.certificate, own.key, 'hostname = "south"', "does not name south"),
    ]:
        site.write(PROGRAM, f'[opcua]\ncertificate = "{certificate}"\nkey = "{key}"\n{more}')
        assert wanted in check(site)
    for keys, wanted in [
        ('key = "a"', "go together"),
        ('revocation_lists = ["a"]', "means nothing without"),
        ('path = "/a b"', "is not a path"),
        ("advertised_port = 0", "E0703"),
        ('reverse = ["scada:4843"]', "opc.tcp://scada:4843"),
        ('[[users]]\nname = "nobody"', "needs a `password_hash` or a `certificate`"),
    ]:
        site.write(PROGRAM, f"[opcua]\n{keys}")
        assert wanted in check(site)


def test_a_certificate_logs_in_its_user_with_that_role(site: Site) -> None:
    root, revoked = Authority.make(site.folder, "root"), site.folder / "lists"
    people = Authority.make(site.folder, "people")
    team = Authority.make(site.folder, "team", people)
    for authority in (root, people, team):
        authority.revoke(revoked / authority.file.name)
    scada, grower = root.issue("scada"), people.issue("grower", "user")
    historian = make_identity(site.folder, "any name")
    site.write(
        PROGRAM,
        f"[opcua]\n{WRITABLE}authorities = {paths(root.file)}\n"
        f"user_authorities = {paths(people.file)}\nrevocation_lists = {paths(revoked)}\n"
        '[[users]]\nname = "grower"\nrole = "operate"\n'
        f'[[users]]\nname = "historian"\ncertificate = "{historian.certificate}"\n',
    )
    site.start()
    assert outcome(site, scada, write=True, user=grower) == "Good"
    site.wait_for_log("OPC UA user grower logged in with the certificate")
    assert outcome(site, scada, user=team.issue("grower", "user"), user_chain=(team,)) == "Good"
    assert outcome(site, scada, user=historian) == "Good"
    assert outcome(site, scada, write=True, user=historian) == "BadUserAccessDenied"

    for user in [
        people.issue("stranger", "user"),
        people.issue("historian", "user"),
        people.issue("grower", "user", days_left=-1),
        root.issue("grower", "user"),
        make_identity(site.folder, "grower"),
    ]:
        assert outcome(site, scada, user=user) == "BadIdentityTokenRejected"
    assert outcome(site, scada, user=Identity(grower.certificate, scada.key)) != "Good"
    assert outcome(site, grower, user=grower) == "BadCertificateUntrusted"

    def by_password(client: Client) -> None:
        client.set_user("grower")
        client.set_password("anything")

    assert outcome(site, scada, prepare=by_password) == "BadUserAccessDenied"

    def revoke() -> None:
        people.revoke(revoked / people.file.name, grower)

    is_cut_off(site, revoke, "its user's certificate is no longer accepted", scada, grower)
    assert outcome(site, scada, user=grower) == "BadIdentityTokenRejected"


def test_clients_are_told_the_mapped_port_and_the_path_and_may_give_any(site: Site) -> None:
    site.write(PROGRAM, OPEN + 'hostname = "north.example"\nadvertised_port = 14840\npath = "a/b"')
    site.start()
    assert site.endpoint == "opc.tcp://north.example:14840/a/b"

    async def read(url: str) -> None:
        async with Client(url, timeout=PATIENCE) as client:
            assert await client.get_node(SETPOINT).read_value() == 7
            (endpoint,) = await client.get_endpoints()
            assert [endpoint.EndpointUrl] == endpoint.Server.DiscoveryUrls == [site.endpoint]

    listener = site.wait_for_log("OPC UA listens on ")
    for path in ("/a/b", "", "/another/"):
        asyncio.run(read(f"opc.tcp://{listener}{path}"))
