"""`[[users]]` over OPC UA: roles, a user's own `writable`, and what a reload does to logins."""

import asyncio

import pytest
from asyncua import ua
from harness import PATIENCE, Site
from scada import PASSWORD, Inbox, make_identity
from test_opcua_security import client_of, refusal, session

PROGRAM = """PROGRAM Main
VAR RETAIN setpoint : INT := 7; {attribute 'label' := 'Pump pressure'} pressure : INT; END_VAR
END_PROGRAM"""


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.write(PROGRAM, '[opcua]\nwritable = ["Main.*"]')
    narrowed = ["--role", "operate", "--writable", "Main.setpoint"]
    site.run("user", "add", "grower", *narrowed, stdin=PASSWORD)
    site.run("user", "add", "scada", "--role", "admin", stdin=PASSWORD)
    try:
        site.start()
        site.identity = make_identity(tmp_path, "scada")
        site.run("opcua", "trust", str(site.identity.certificate))
        yield site
    finally:
        site.kill()


def test_a_users_own_writable_narrows_what_the_protocol_allows(site):
    async def run():
        async with await client_of(site, user="grower") as client:
            pressure = client.get_node("ns=2;s=Main.pressure")
            assert (await pressure.read_display_name()).Text == "Pump pressure"
            assert ua.AccessLevel.CurrentWrite in await pressure.get_access_level()
            assert ua.AccessLevel.CurrentWrite not in await pressure.get_user_access_level()
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await pressure.write_value(9, ua.VariantType.Int16)

    asyncio.run(run())
    assert site.value("Main.pressure") == 0
    assert session(site, user="grower", write=20) == 20
    site.wait_for_log("OPC UA user grower set Main.setpoint from 7 to 20")


@pytest.mark.parametrize("command", ["remove", "passwd"])
def test_a_reload_ends_one_users_logins_and_no_others(site, command):
    async def run():
        grower = await client_of(site, user="grower")
        await grower.connect()
        async with await client_of(site) as scada:
            inboxes = Inbox(), Inbox()
            for client, inbox in zip((grower, scada), inboxes, strict=True):
                subscription = await client.create_subscription(20, inbox)
                await subscription.subscribe_data_change(client.get_node("ns=2;s=Main.setpoint"))
            site.run("user", command, "grower", stdin="another")
            await asyncio.to_thread(site.run, "reload")
            await asyncio.to_thread(site.wait_for_log, "its user has been removed")
            await scada.get_node("ns=2;s=Main.setpoint").write_value(8, ua.VariantType.Int16)
            async with asyncio.timeout(PATIENCE):
                while 8 not in inboxes[1].values["Main.setpoint"]:
                    await asyncio.sleep(0.02)
            assert 8 not in inboxes[0].values["Main.setpoint"]
            with pytest.raises((ConnectionError, ua.UaError)):
                await grower.get_node("ns=2;s=Main.setpoint").read_value()

    asyncio.run(run())
    assert refusal(site, user="grower") == "BadUserAccessDenied"
    if command == "passwd":
        assert session(site, user="grower", password="another") == 8


def test_a_reload_adds_a_user_and_changes_the_role_of_an_open_session(site):
    async def run():
        async with await client_of(site) as client:
            setpoint = client.get_node("ns=2;s=Main.setpoint")
            await setpoint.write_value(1, ua.VariantType.Int16)
            site.run("user", "add", "new", stdin=PASSWORD)
            (site.folder / "furrow.d/z.toml").write_text('[[users]]\nname = "scada"\nrole = "read"')
            assert "restart" not in await asyncio.to_thread(site.run, "reload")
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await setpoint.write_value(2, ua.VariantType.Int16)

    asyncio.run(run())
    assert session(site, user="new") == 1
