"""What Linux says of a process and its children."""

import re
from pathlib import Path


def family(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
    return [pid, *(member for child in children for member in family(child))]


def memory_mib(pids, field):
    """`VmHWM` is the peak of what is resident. `Pss` counts a shared page once."""
    file = "smaps_rollup" if field == "Pss" else "status"
    texts = (Path(f"/proc/{pid}/{file}").read_text() for pid in pids)
    return sum(int(re.search(rf"^{field}:\s*(\d+)", text, re.M)[1]) for text in texts) / 1024


def cpu_s(pids):
    tasks = (task for pid in pids for task in Path(f"/proc/{pid}/task").iterdir())
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def libraries(pids):
    """The Python packages of which some compiled part is loaded."""
    maps = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in pids)
    return sorted(set(re.findall(r"site-packages/([a-zA-Z_0-9]+)", maps)))
