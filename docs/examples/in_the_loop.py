"""Hardware in the loop, from Python: train on a simulated person, and watch a relay close."""

import brainswitch

calibration = brainswitch.simulated_calibration("ssvep", strength=3, trials=15)
model = brainswitch.train([calibration], paradigm="ssvep")

# The real device runs against a simulated Cyton, ninjaNIRS and relay module, in real time.
with brainswitch.simulate(model, strength=3, mode="hold") as device:
    device.wait_until(lambda: device.state == "armed")
    device.attempt("17Hz")  # the wearer looks at that target for a few seconds
    device.wait_until(lambda: device.activations)
    for activation in device.activations:
        print(f"{activation.time_s:.1f} s: the relay of {activation.command} closes")
    device.wait_until(lambda: not device.on)
    print(f"{device.time_s:.1f} s: every relay is open again")
