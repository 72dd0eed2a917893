"""The carer's walk-through, followed in headless Chromium by the names that the guide gives."""

import re
import shlex

import pytest

from tests.rigs.browser import FAST_CLOCK, chromium, free_port
from tests.rigs.manual import Shell, examples, section
from tests.rigs.servers import writing_voice

pytestmark = [pytest.mark.realtime, pytest.mark.long, FAST_CLOCK]

WALK = "docs/carer/guide.md", "Walk-through: practise without a cap"
# A state to wait for, a button or link to press, or words to wait for.
ACTION = re.compile(r'says \*(\w+)\*|\*(.+?)\*|"(.+?)"')


def test_each_button_of_the_walk_through_leads_to_the_words_that_it_quotes(tmp_path):
    steps = " ".join(each.content for each in section(*WALK) if each.level)
    actions = ACTION.findall(re.sub(r"\*\*.+?\*\*", "", steps))
    assert len(actions) > 12
    port, voice = free_port(), shlex.join(writing_voice(spoken := tmp_path / "spoken"))
    # The computer's own port 8765 and its loudspeaker are left alone.
    own = {"8765": str(port), "--console": f"--console --port {port} --voice {shlex.quote(voice)}"}
    (demo,) = examples(*WALK)
    with chromium() as page, Shell(tmp_path).started(demo.replacing(own)) as printed:
        page.set_default_timeout(150_000)
        page.goto(re.search(r"you open (http\S+)", printed())[1])
        for state, name, words in actions:
            if name:
                begins = re.compile(f"^{re.escape(name)}")
                button, link = (page.get_by_role(role, name=begins) for role in ("button", "link"))
                button.or_(link).click()
            else:
                place = page.locator("#state") if state else page
                place.get_by_text(state or words).locator("visible=true").first.wait_for()
    assert "Yes." in spoken.read_text().splitlines()
