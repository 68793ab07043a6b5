"""The state machine through which every device command passes."""

from collections.abc import Callable
from typing import Literal

from gaitloop.engine.clock import Clock
from gaitloop.engine.interfaces import Device, DeviceState

State = Literal["disarmed", "armed", "moving", "stopped"]
Report = Callable[..., None]

LONGEST_MOTION_S = 30.0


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
        self.device_state = DeviceState()

    @property
    def active(self) -> bool:
        return self.state in ("armed", "moving")

    def expect(self, posture: str) -> None:
        if not self.active:
            self._guarded(lambda: self._device.expect(posture))

    def arm(self, doubt: str = "") -> str:
        """Arm, on a person's word. Returns why not, or nothing."""
        if self.active:
            return ""
        self._poll()
        state = self.device_state
        refusal = doubt or state.fault or ("The device is still moving." if state.moving else "")
        if refusal:
            self._report("arm refused", reason=refusal)
        else:
            self._become("armed")
        return refusal

    def disarm(self) -> None:
        """Leave the armed state. A motion under way is stopped, and a stop stays a stop."""
        if self.state == "moving":
            self.stop("The run ended during a motion.")
        elif self.state == "armed":
            self._become("disarmed")

    def stop(self, reason: str) -> None:
        """Halt the device and latch. The device is told every time; the first reason is kept."""
        try:
            self._device.stop()
        except Exception as error:  # a plugin's code
            reason += f" The device did not take the stop ({error}): use its emergency stop."
            self._become("stopped", reason)
        if self.state != "stopped":
            self._become("stopped", reason)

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
            return
        if doubt or state.fault:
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
