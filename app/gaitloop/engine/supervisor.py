"""The state machine through which every device command passes."""

from collections.abc import Callable
from typing import Literal

from gaitloop.engine.clock import Clock
from gaitloop.engine.interfaces import Device, DeviceState

State = Literal["disarmed", "armed", "moving", "stopped"]
Report = Callable[..., None]

LONGEST_MOTION_S = 30.0
_HALT_S = 1.0  # how long a device may take to come to rest before it is told again


class Supervisor:
    """Nothing moves unless it is armed. Any doubt stops it, and only `arm` ends a stop.

    `report(action, **details)` hears of every command, refusal and change of state.
    """

    def __init__(self, device: Device, clock: Clock, report: Report) -> None:
        self._device, self._clock, self._report = device, clock, report
        self._moving_since_s = 0.0
        self.info = device.open(clock)
        self.state: State = "disarmed"
        self.reason = ""
        self.alarm = ""  # set while a stop is known not to have worked
        self._stopped_s = 0.0
        self.device_state = DeviceState()

    @property
    def active(self) -> bool:
        return self.state in ("armed", "moving")

    def arm(self, doubt: str = "", posture: str = "") -> str:
        """Arm, on a person's word, for a participant in `posture`. Returns why not, or nothing."""
        if self.active:
            return ""
        self._poll()
        state = self.device_state
        refusal = doubt or self.alarm or state.fault or "The device is still moving." * state.moving
        if not refusal and posture and state.posture not in ("", posture):
            refusal = f"The device is {state.posture}, and the run needs it {posture}."
        if refusal:
            self._report("arm refused", reason=refusal)
        else:
            self._become("armed")
        return refusal

    def expect(self, posture: str) -> str:
        """Tell the device how a run begins. Returns why it cannot, or nothing."""
        return "" if self._guarded(lambda: self._device.expect(posture)) else self.reason

    def disarm(self) -> None:
        """Leave the armed state. A motion under way is stopped, and a stop stays a stop."""
        if self.state == "moving":
            self.stop("The run ended during a motion.")
        elif self.state == "armed":
            self._become("disarmed")

    def stop(self, reason: str) -> None:
        """Halt the device and latch. The device is told every time; the first reason is kept."""
        self._stopped_s, failure = self._clock.now(), ""
        try:
            self._device.stop()
        except Exception as error:  # a plugin's code
            failure = f"The device did not take the stop ({error})."
        if self.state != "stopped":
            self._become("stopped", reason)
        self._set_alarm(
            failure or "The device is still moving." * bool(self.alarm and self.device_state.moving)
        )

    def request(self, motion: str) -> bool:
        """Start a motion if the rules allow it."""
        if self.state != "armed":
            self._report("refused", motion=motion, reason=f"The device is {self.state}.")
        elif motion not in self.info.motions:
            self._report("refused", motion=motion, reason="The device has no such motion.")
        else:
            self._report("command", motion=motion)
            self._moving_since_s = self._clock.now()
            self._become("moving")
            return self._guarded(lambda: self._device.start(motion))
        return False

    def step(self, doubt: str = "") -> None:
        """Watch the device. `doubt` is why the rest of the loop cannot be trusted, if it cannot."""
        self._poll()
        state = self.device_state
        if not self.active:
            self._insist()
        elif doubt or state.fault:
            self.stop(doubt or state.fault)
        elif self.state == "armed" and state.moving:
            self.stop("The device moved without a command.")
        elif self.state == "moving" and not state.moving:
            self._become("armed")
        elif state.moving and self._clock.now() - self._moving_since_s > LONGEST_MOTION_S:
            self.stop(f"The motion did not end within {LONGEST_MOTION_S:g} s.")

    def close(self) -> None:
        try:
            self.stop("Gaitloop is closing.")
        finally:
            self._device.close()

    def _insist(self) -> None:
        """Keep stopping a device that should be at rest, until it is."""
        moving = self.device_state.moving
        if self.state == "disarmed" and moving:
            self.stop("The device moved without a command.")
        elif (moving or self.alarm) and self._clock.now() - self._stopped_s >= _HALT_S:
            if not self.alarm:
                self._set_alarm("The device is still moving.")
            self.stop(self.reason)

    def _set_alarm(self, cause: str) -> None:
        alarm = cause and f"{cause} Use its emergency stop now."
        if alarm and not self.alarm:
            self._report("alarm", reason=alarm)
        self.alarm = alarm

    def _poll(self) -> None:
        try:
            self.device_state = self._device.poll()
        except Exception as error:  # a plugin's code
            self.device_state = DeviceState(fault=f"The device does not answer ({error}).")

    def _guarded(self, call: Callable[[], None]) -> bool:
        try:
            call()
        except Exception as error:  # a plugin's code
            self.stop(f"The device failed ({error}).")
            return False
        return True

    def _become(self, state: State, reason: str = "") -> None:
        self.state, self.reason = state, reason
        self._report(state, reason=reason)
