"""Serial devices on a pseudo-terminal, written from their protocols, with faults to inject."""

import os
import re
import select
import threading
from pathlib import Path

import pytest


class Emulator:
    """Give `port` to a driver. `fail(command, fault)` spoils the next such command:

    deaf: it is not heard. mute: it is obeyed, with no reply. cut: the reply stops half-way.
    garbage: noise comes in place of the reply. noisy: noise comes before it.
    late: the reply comes only when the next command has. unplug: the cable is pulled.
    """

    ending = b"\r"
    NOISE = b"\xff\x00\xfe~#\x80\r\n"

    def __init__(self):
        pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")
        import tty

        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self.heard, self.faults, self.is_dead = [], [], False
        self._held, self._pending = b"", b""
        self._lock, self._stop = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()
        self._thread.join()
        os.close(self._slave)

    def answer(self, command):
        raise NotImplementedError

    def fail(self, command, fault):
        self.faults.append((command, fault))

    def unplug(self):
        with self._lock:
            if not self._stop.is_set():
                self._stop.set()
                # Closing would free the number for another file while _serve still waits on it.
                with Path(os.devnull).open("rb") as nothing:
                    os.dup2(nothing.fileno(), self._master)
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def settled(self):
        """This device, once it has obeyed all that was sent to it."""
        with self._lock:
            while not self._stop.is_set() and select.select([self._master], [], [], 0)[0]:
                self._pending += os.read(self._master, 4096)
                for command in self._commands():
                    self._obey(command.decode("latin-1"))
        return self

    def _serve(self):
        while not self._stop.is_set():
            select.select([self._master], [], [], 0.02)
            self.settled()
        os.close(self._master)

    def _commands(self):
        if not self.ending:
            commands, self._pending = [bytes([byte]) for byte in self._pending], b""
        else:
            *commands, self._pending = self._pending.split(self.ending)
        return commands

    def _obey(self, command):
        self.heard.append(command)
        fault = next((kind for name, kind in self.faults if name == command), None)
        if fault:
            self.faults.remove((command, fault))
        if fault == "unplug":
            self.unplug()
        if self.is_dead or fault == "deaf" or self._stop.is_set():
            return
        reply = self.answer(command).encode("latin-1")
        spoilt = {"mute": b"", "late": b"", "cut": reply[: len(reply) // 2]}
        spoilt |= {"garbage": self.NOISE, "noisy": self.NOISE + reply}
        os.write(self._master, self._held + spoilt.get(fault, reply))
        self._held = reply if fault == "late" else b""


class SC10(Emulator):
    mode, enabled, interlock, jammed = 2, False, False, False

    @property
    def is_open(self):
        return self.enabled and self.mode == 1 and not self.interlock and not self.jammed

    def answer(self, command):
        values = {
            "id?": "THORLABS SC10 VERSION 1.07",
            "ens?": int(self.enabled),
            "closed?": int(not self.is_open),
            "interlock?": int(self.interlock),
            "mode?": self.mode,
        }
        if command == "ens":
            self.enabled = not self.enabled
        elif re.fullmatch("mode=[1-5]", command):
            self.mode = int(command[-1])
        else:
            return f"{command}\r{values.get(command, 'Command error CMD_NOT_DEFINED')}\r> "
        return f"{command}\r> "


class VCMD1(Emulator):
    ending = b""
    address, is_open = 3, False

    def answer(self, command):
        for base in (0x40, 0x80 + 16 * self.address):
            if ord(command) in (base, base + 1):
                self.is_open = ord(command) == base
        return ""


class PE300(Emulator):
    ending = b"\n"
    knows_model, locked = True, False

    def __init__(self):
        self.channels = {"A": "XF000", "B": "SF050", "C": "XF000"}
        self._greeting = "CoolLED\r\n"
        super().__init__()

    @property
    def is_open(self):
        return self.channels["B"].startswith("SN")

    def answer(self, command):
        greeting, self._greeting = self._greeting, ""
        if command == "XMODEL":
            return "XMODEL=pE-300ultra\r\n" if self.knows_model else ""
        if not command.startswith("CSS"):
            return ""
        for name, state in re.findall(r"([A-C])([SX][NF]\d{3})", command[3:]):
            if not self.locked:
                self.channels[name] = state.replace("XN", "XF")
        return f"{greeting}CSS{''.join(map(''.join, self.channels.items()))}\r\n"


class EpsonProjector(Emulator):
    power, muted, mute_screen = "01", False, "01"
    unknown, chatty = (), False

    @property
    def is_open(self):
        return self.power == "01" and not self.muted

    def answer(self, command):
        event = "IMEVENT=0001 03 00000002 00000000 T1 F1\r:" if self.chatty else ""
        return f"{event}{self._reply(command)}:"

    def _reply(self, command):
        if command == "PWR?":
            was, self.power = self.power, {"02": "01", "03": "00"}.get(self.power, self.power)
            return f"PWR={was}\r"
        if (command, self.power) in (("PWR ON", "00"), ("PWR OFF", "01")):
            self.power = "02" if command == "PWR ON" else "03"
        elif command in self.unknown or self.power != "01":
            return "ERR\r"
        elif command == "MUTE?":
            return f"MUTE={'ON' if self.muted else 'OFF'}\r"
        elif command in ("MUTE ON", "MUTE OFF"):
            self.muted = command == "MUTE ON"
        elif command.startswith("MSEL "):
            self.mute_screen = command[5:]
        elif command:
            return "ERR\r"
        return ""


class Generator(Emulator):
    """As the last user left it: on, set for 50 ohm, with an offset. It clips without an error."""

    ending = b"\n"
    MAX_VRMS = 7.07

    def __init__(self):
        self.settings = {"OUTP": "1", "OUTP:LOAD": 50.0, "FUNC": "SQU", "FREQ": 50.0}
        self.settings |= {"VOLT:UNIT": "VPP", "VOLT": 0.1, "VOLT:OFFS": 0.01}
        self.errors, self.unknown, self.delivered_vrms = ['-410,"Query INTERRUPTED"'], (), []
        super().__init__()

    @property
    def vrms(self):
        """Across a high impedance."""
        settings = self.settings
        crest = {"SIN": 2 * 2**0.5, "SQU": 2}[settings["FUNC"]]
        volts = settings["VOLT"] / (crest if settings["VOLT:UNIT"] == "VPP" else 1)
        return int(settings["OUTP"]) * volts * (1 + 50 / settings["OUTP:LOAD"])

    def answer(self, command):
        name, _, value = command.partition(" ")
        if name == "*IDN?":
            return "Agilent Technologies,33250A,0,2.04-1.01-2.00-03-2\n"
        if name == "SYST:ERR?":
            return (self.errors.pop(0) if self.errors else '+0,"No error"') + "\n"
        if name.removesuffix("?") in self.settings and name.endswith("?"):
            now = self.settings[name[:-1]]
            return f"{now}\n" if isinstance(now, str) else f"{now:+.13E}\n"
        if name == "*CLS":
            self.errors.clear()
        elif name not in self.settings or name in self.unknown:
            self.errors.append('-113,"Undefined header"')
        elif isinstance(self.settings[name], str):
            self.settings[name] = {"ON": "1", "OFF": "0"}.get(value, value)
        else:
            number = 9.9e37 if value == "INF" else float(value)
            self.settings[name] = min(number, self.MAX_VRMS) if name == "VOLT" else number
        self.delivered_vrms.append(self.vrms)
        return ""
