"""The timing budget behind the promise that every output is off within half a second.

There are three ways for an output that is on to lose its controller. Each has a chain of waits that
ends in "off", and `WORST_CASES_S` adds them up. The code takes these waits from here, and from
nowhere else.
"""

from protocols.wire.modbus import FLASH_STEP_S

PROMISE_S = 0.5

# The arbiter's lease ends this long after the newest sample that changed. It spans three steps of
# the decoder, so that one late block releases nothing.
LEASE_S = 0.3
# The longest that a driver keeps "off" waiting, for its relay module to answer an earlier request.
DRIVER_BUSY_S = 0.2

# The main process asks the guard for a report this often.
PING_EVERY_S = 0.1
# A ping may go this much sooner or later, to share a wake-up with a lease.
PING_SLACK_S = 0.015
# While an output is on, a guard that takes longer to answer is killed.
GUARD_ANSWER_S = 0.18
# What is left for the spare guard to open the ports and say "all off". No timer enforces this
# one: the fault campaign measures it.
TAKEOVER_S = 0.2

WORST_CASES_S = {
    "the signal or the main process fails": LEASE_S + DRIVER_BUSY_S,
    "the guard dies or hangs": PING_EVERY_S + PING_SLACK_S + GUARD_ANSWER_S + TAKEOVER_S,
    "the computer dies, and the relay has a timer": LEASE_S + FLASH_STEP_S,
}
