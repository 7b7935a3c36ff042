import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st
from support.emulators import PE300, SC10, VCMD1, Emulator, EpsonProjector, Generator
from support.xvfb import eventually

from labwave.devices import open_driver
from labwave.drivers.common.serial_link import NoReplyError, Query, SerialLink
from labwave.drivers.contract import ShutterContract
from labwave.drivers.scpi_generator import ScpiGenerator, Signal
from labwave.errors import DeviceError, InputError

EMULATORS = {"thorlabs-sc10": SC10, "uniblitz": VCMD1, "coolled": PE300, "epson": EpsonProjector}
OPTIONS = {"coolled": {"intensity_percent": {"B": 40}}}
ANSWERING = ["thorlabs-sc10", "coolled", "epson"]


def connect(name, device, **options):
    return closing(
        open_driver("shutter", name, {"port": device.port, **OPTIONS.get(name, {}), **options})
    )


@pytest.fixture
def quick(monkeypatch):
    """A short time-out that load cannot trip: the emulator gets its turn before each read."""

    def hurry(device):
        read = SerialLink._read
        monkeypatch.setattr(SerialLink, "_read", lambda link: device.settled() and read(link))
        return 0.04

    return hurry


@pytest.mark.parametrize("name", EMULATORS)
class TestContract(ShutterContract):
    @pytest.fixture
    def device(self, name):
        with EMULATORS[name]() as device:
            yield device

    @pytest.fixture
    def shutter(self, name, device):
        with connect(name, device) as shutter:
            yield shutter

    @pytest.fixture
    def is_open(self, device):
        return lambda: device.settled().is_open


@pytest.mark.parametrize("fault", ["deaf", "mute", "cut", "garbage", "noisy", "late"])
@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("thorlabs-sc10", ["id?", "ens?", "ens", "closed?"]),
        ("coolled", ["CSS?", "CSSBSN040"]),
        ("epson", ["PWR?", "MUTE OFF", "MUTE?"]),
    ],
)
def test_one_spoilt_exchange_is_survived(quick, name, commands, fault):
    with EMULATORS[name]() as device:
        for command in commands:
            device.fail(command, fault)
        with connect(name, device, timeout_s=quick(device)) as shutter:
            for wanted in (False, True, False, True):
                shutter.set_open(wanted)
                assert device.is_open == wanted
        assert device.faults == []


def test_a_late_reply_is_not_taken_for_the_next(quick):
    """LumaViewPro 330: replies fell out of step after a time-out."""
    number = r"(?m)^([-+.0-9E]+)\n"
    with Generator() as device:
        marker = Query("*IDN?", "Agilent.*\n")
        link = SerialLink("generator", device.port, 9600, quick(device), ending="\n", marker=marker)
        with closing(link):
            device.fail("FREQ?", "late")
            with pytest.raises(NoReplyError):
                link.ask(Query("FREQ?", number), attempts=1)
            assert float(link.ask(Query("VOLT?", number))[1]) == 0.1


@pytest.mark.parametrize("name", EMULATORS)
def test_unplugging_is_a_device_error(name):
    with EMULATORS[name]() as device, connect(name, device) as shutter:
        device.unplug()
        for call in (shutter.check, lambda: shutter.set_open(False)):
            with pytest.raises(DeviceError, match=f"{device.port} was lost.*Plug"):
                call()


def test_unplugging_while_a_reply_is_awaited():
    with SC10() as device, connect("thorlabs-sc10", device, timeout_s=30) as shutter:
        device.fail("ens", "unplug")
        with pytest.raises(DeviceError, match="was lost"):
            shutter.set_open(True)


@pytest.mark.parametrize("name", ANSWERING)
def test_a_silent_device_is_named_and_its_port_freed(quick, name):
    with EMULATORS[name]() as device:
        device.is_dead = True
        with pytest.raises(DeviceError, match=r"did not answer.*baud") as kept_alive:
            connect(name, device, timeout_s=quick(device))
        device.is_dead = False
        with connect(name, device) as shutter:
            shutter.set_open(True)
        assert device.is_open and kept_alive


def test_ports_that_cannot_open_name_the_cure(tmp_path):
    with pytest.raises(DeviceError, match="labwave doctor"):
        open_driver("shutter", "uniblitz", {"port": str(tmp_path / "absent")})
    with (
        VCMD1() as device,
        connect("uniblitz", device),
        pytest.raises(DeviceError, match="another program"),
    ):
        connect("uniblitz", device)


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("uniblitz", {}, "port"),
        ("uniblitz", {"port": "x", "address": 8}, "address"),
        ("epson", {"port": 3}, "port"),
        ("epson", {"port": "x", "timeout_s": float("nan")}, "timeout_s"),
        ("coolled", {"port": "x", "intensity_percent": {"A\nCSN": 5}}, "intensity_percent"),
        ("coolled", {"port": "x", "intensity_percent": {"A": 101}}, "intensity_percent"),
        ("thorlabs-sc10", {"port": "x", "baud": True}, "baud"),
    ],
)
def test_bad_settings_are_refused_before_a_port_opens(monkeypatch, name, options, key):
    monkeypatch.delattr(serial, "Serial")
    with pytest.raises(InputError, match=key):
        open_driver("shutter", name, options)


def test_sc10_never_toggles_twice_for_a_lost_reply(quick):
    with SC10() as device, connect("thorlabs-sc10", device, timeout_s=quick(device)) as shutter:
        device.fail("ens", "mute")
        shutter.set_open(True)
        assert device.is_open and device.heard.count("ens") == 1


@pytest.mark.parametrize(("fault", "words"), [("interlock", "interlock"), ("jammed", "blade")])
def test_sc10_reports_a_blade_that_did_not_move(quick, fault, words):
    with SC10() as device, connect("thorlabs-sc10", device, timeout_s=quick(device)) as shutter:
        setattr(device, fault, True)
        with pytest.raises(DeviceError, match=words):
            shutter.set_open(True)
        # It must not spring open, unattended, when the fault is cleared.
        setattr(device, fault, False)
        assert not device.is_open


def test_uniblitz_sends_single_bytes_and_waits_for_the_blade():
    """micro-manager 2368: a duration was taken in the wrong unit."""
    with VCMD1() as device, connect("uniblitz", device, address=3, travel_s=0.05) as shutter:
        began = time.perf_counter()
        shutter.set_open(True)
        assert time.perf_counter() - began >= 0.05
        shutter.set_open(False)
        assert device.settled().heard == ["\xb0", "\xb1"]
        assert "unconfirmed" in shutter.warnings[0]


def test_coolled_is_dark_by_deselecting_and_leaves_other_channels(quick):
    with PE300() as device:
        device.channels["C"], device.knows_model = "SN007", False
        with connect("coolled", device, timeout_s=quick(device)) as lamp:
            lamp.set_open(True)
            assert device.channels == {"A": "XF000", "B": "SN040", "C": "SN007"}
            lamp.set_open(False)
            assert device.channels["B"] == "XF040"
            assert "channel C" in lamp.warnings[0]
            device.locked = True
            with pytest.raises(DeviceError, match="reports"):
                lamp.set_open(True)
        with pytest.raises(InputError, match=r"no channel D.*A, B, C"):
            connect("coolled", device, intensity_percent={"D": 5})


def test_epson_cools_then_warms_and_mutes_to_black():
    with EpsonProjector() as device:
        device.power, device.chatty = "03", True
        with connect("epson", device, power_off_at_end=True) as projector:
            assert (device.power, device.mute_screen) == ("01", "00")
            projector.set_open(False)
            assert device.muted and projector.warnings == []
        assert eventually(lambda: device.power == "03")


def test_epson_warns_of_what_an_old_model_lacks():
    with EpsonProjector() as device:
        device.unknown, device.chatty = ("MSEL 00", "MUTE?"), True
        with connect("epson", device) as projector:
            projector.set_open(False)
            assert device.muted
            assert "blue" in projector.warnings[0] and "unconfirmed" in projector.warnings[1]
            device.power = "00"
            with pytest.raises(DeviceError, match="did not take MUTE"):
                projector.set_open(True)


@pytest.mark.parametrize(("power", "power_on", "words"), [("05", True, "fault"), ("00", 0, "off")])
def test_epson_that_is_not_lit_does_not_open(power, power_on, words):
    with EpsonProjector() as device:
        device.power = power
        with pytest.raises(DeviceError, match=words):
            connect("epson", device, power_on=bool(power_on))


class Babbler(Emulator):
    """A real device whose replies are now and then replaced."""

    def __init__(self, real, replies):
        self.real, self.replies, self.ending = real, list(replies), real.ending
        super().__init__()

    def answer(self, command):
        reply, instead = self.real.answer(command), self.replies and self.replies.pop()
        return instead or reply


PIECES = ["\r", "\n", ":", "> ", "ERR", "CSS", "ens?", "PWR=", "9" * 400, "1E999", "²", '-1,"', "0"]
BABBLE = st.lists(
    st.sampled_from(PIECES) | st.binary(max_size=9).map(lambda b: b.decode("latin-1"))
)


@settings(max_examples=25)
@given(st.sampled_from([*ANSWERING, "generator"]), st.lists(st.none() | BABBLE.map("".join)))
def test_any_reply_gives_a_result_or_a_clear_error(name, replies):
    with EMULATORS.get(name, Generator)() as real, Babbler(real, replies) as device:
        with suppress(DeviceError, InputError):
            if name == "generator":
                with closing(ScpiGenerator(device.port, 9600, "none", 0.005)) as generator:
                    generator.apply(Signal("sine", 1000, 2))
            else:
                with connect(name, device, timeout_s=0.005) as shutter:
                    shutter.set_open(True)
        assert len(device.settled().heard) < 200
        serial.Serial(device.port, exclusive=True).close()


def test_calls_from_two_threads_take_turns():
    with SC10() as device, connect("thorlabs-sc10", device, timeout_s=30) as shutter:
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(shutter.set_open, [True] * 4))
        assert device.is_open and device.heard.count("ens") == 1
