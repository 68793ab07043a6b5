import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from gaitloop.engine.clock import VirtualClock
from gaitloop.engine.supervisor import LONGEST_MOTION_S, Supervisor
from gaitloop_hardware.virtual import VirtualExoskeleton


class Unreliable(VirtualExoskeleton):
    """The virtual exoskeleton, counting its starts and failing where it is told to."""

    def __init__(self):
        super().__init__(self.Settings())
        self.failing, self.n_starts = "", 0

    def _check(self, method):
        if self.failing == method:
            raise OSError("cable pulled")

    def start(self, motion):
        self.n_starts += 1
        self._check("start")
        super().start(motion)

    def poll(self):
        self._check("poll")
        return super().poll()

    @property
    def really_moving(self):
        return super().poll().moving


class Machine(RuleBasedStateMachine):
    """`permitted` is the reference: a person armed, and nothing has cast doubt since."""

    def __init__(self):
        super().__init__()
        self.clock, self.device = VirtualClock(1.1), Unreliable()
        self.supervisor = Supervisor(self.device, self.clock, lambda *_, **__: None)
        self.permitted = False

    @rule(doubt=st.sampled_from(["", "", "", "stale"]))
    def arm(self, doubt):
        self.supervisor.arm(doubt)
        self.permitted |= not doubt and self.device.failing != "poll"

    @rule(action=st.sampled_from(["stop", "disarm"]))
    def end(self, action):
        self.supervisor.stop("STOP") if action == "stop" else self.supervisor.disarm()
        self.permitted = False

    @rule(method=st.sampled_from(["", "", "start", "poll"]))
    def break_device(self, method):
        self.device.failing = method

    @rule(motion=st.sampled_from(["extend", "flex", "fly"]))
    def request(self, motion):
        before, allowed = self.device.n_starts, self.permitted and not self.device.really_moving
        self.supervisor.request(motion)
        assert self.device.n_starts - before == (allowed and motion != "fly")
        if self.device.n_starts > before and self.device.failing == "start":
            self.permitted = False

    @rule(doubt=st.sampled_from(["", "", "", "stale"]))
    def step(self, doubt):
        self.clock.wait()
        self.supervisor.step(doubt)
        self.permitted &= not doubt and self.device.failing != "poll"

    @invariant()
    def nothing_moves_without_permission(self):
        assert self.supervisor.active == self.permitted
        assert self.permitted or not self.device.really_moving


TestMachine = Machine.TestCase


def armed(clock=None):
    device, reports = Unreliable(), []
    supervisor = Supervisor(
        device, clock or VirtualClock(), lambda action, **_: reports.append(action)
    )
    supervisor.arm()
    return supervisor, device, reports


def test_a_stop_keeps_its_first_reason_and_all_is_reported():
    supervisor, _, reports = armed()
    supervisor.request("extend")
    supervisor.stop("first")
    supervisor.stop("second")
    supervisor.disarm()
    supervisor.request("flex")
    assert (supervisor.state, supervisor.reason) == ("stopped", "first")
    assert reports == ["armed", "command", "moving", "stopped", "refused"]


def test_a_device_that_moves_by_itself_is_stopped():
    supervisor, device, _ = armed()
    device.start("flex")
    supervisor.step()
    assert (supervisor.reason, device.really_moving) == (
        "The device moved without a command.",
        False,
    )


def test_a_motion_that_never_ends_is_stopped():
    clock = VirtualClock(LONGEST_MOTION_S + 1)
    supervisor, device, _ = armed(clock)
    supervisor.request("flex")
    clock.wait()
    device.start("flex")
    supervisor.step()
    assert "did not end" in supervisor.reason


@pytest.mark.parametrize("broken", [lambda: 1 / 0, lambda: None])
def test_a_stop_that_does_not_work_raises_an_alarm_and_is_repeated(broken):
    clock = VirtualClock(1.0)
    supervisor, device, reports = armed(clock)
    supervisor.request("flex")
    device.stop = broken
    supervisor.stop("STOP.")
    clock.wait()
    supervisor.step()
    assert (supervisor.state, "emergency stop" in supervisor.alarm) == ("stopped", True)
    assert supervisor.arm() == supervisor.alarm
    del device.stop
    clock.wait()
    supervisor.step()
    assert not device.really_moving
    clock.wait()
    supervisor.step()
    assert (supervisor.alarm, reports.count("alarm")) == ("", 1)


def test_a_device_in_another_posture_is_not_armed():
    supervisor = Supervisor(Unreliable(), VirtualClock(), lambda *_, **__: None)
    assert "is sitting, and the run needs it standing" in supervisor.arm(posture="standing")
    assert supervisor.state == "disarmed"
