"""Testing the outputs through a guard: switch all off, read them back, and click if asked."""

from collections.abc import Sequence
from contextlib import AsyncExitStack

import trio

from actors.guard.client import GuardClient
from actors.guard.drivers import AnyOutput
from actors.guard.setup import Setup, Wired
from actors.runtime.mailbox import Mailbox
from device.doctor.finding import Finding
from protocols import arrays
from protocols.ipc.guard_link import Lease, Report
from protocols.release_budget import LEASE_S

_READ_BACK_S = 1.0


async def examine(outputs: Sequence[AnyOutput], clicks: Sequence[str]) -> list[Finding]:
    client, inbox = GuardClient(Setup(tuple(map(Wired, outputs)))), Mailbox(256, Lease())
    client.outlet.connect(inbox)
    rest_s = _READ_BACK_S + (max(output.min_off_s for output in outputs) if clicks else 0.0)
    async with AsyncExitStack() as stack, trio.open_nursery() as nursery:
        stack.push_async_callback(client.close)
        nursery.start_soon(client.run)
        await inbox.wait()
        await trio.sleep(rest_s)
        for command in clicks:
            lease = Lease(trio.current_time() + LEASE_S, command, deliberate=command)
            client.inbox.put(arrays.pack(lease))
            await trio.sleep(LEASE_S + rest_s)
        reports = [each for each in inbox.take_all() if isinstance(each, Report)]
        nursery.cancel_scope.cancel()
    return [_finding(output, at, reports, clicks) for at, output in enumerate(outputs)]


def _finding(
    output: AnyOutput, at: int, reports: Sequence[Report], clicks: Sequence[str]
) -> Finding:
    name = f"'{output.command}'" + (f" ({output.contact})" if output.contact else "")
    if fault := next((report.faults[at] for report in reports if report.faults[at]), None):
        remedy = (
            "Check its power and cable. Then check its driver, baud and relay or line number in "
            "the configuration."
        )
        return Finding("bad", f"{name}: {fault}.", remedy)
    clicked = any(report.on[at] for report in reports)
    if output.command in clicks and not clicked:
        return Finding("bad", f"{name} did not click.", "Is another output of its group on?")
    done = "clicked, and is off again" if clicked else "is switched off"
    if output.reads_back:
        return Finding("good", f"{name} {done}, as the hardware confirms.")
    check = (
        "Check that it really switched."
        if clicked
        else f"To see it switch, add --click {output.command}."
    )
    return Finding("good", f"{name} {done}. The hardware cannot report its state.", check)
