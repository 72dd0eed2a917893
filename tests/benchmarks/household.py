"""Home Assistant for the `home_assistant` benchmark, which runs this file with that one's Python.

As a program, it starts Home Assistant with only the integrations that are configured. As a custom
integration, it makes an access token, and stands in for a lamp, a door and a phone by writing down
what each is asked to do.
"""

import json
import sys
from datetime import timedelta
from pathlib import Path

ACTIONS = "light.toggle", "button.press", "notify.mobile_app_phone", "household.note"


async def async_setup(hass, _):
    folder = Path(hass.config.config_dir)

    def write_down(call):
        with (folder / "done.jsonl").open("a") as file:
            print(
                json.dumps([f"{call.domain}.{call.service}", call.data.get("message")]), file=file
            )

    for action in ACTIONS:
        hass.services.async_register(*action.split("."), write_down)
    if not await hass.auth.async_get_users():
        user = await hass.auth.async_create_user("Owner", group_ids=["system-admin"])
        lasting = await hass.auth.async_create_refresh_token(
            user,
            client_name="chair",
            token_type="long_lived_access_token",
            access_token_expiration=timedelta(days=1),
        )
        token = hass.auth.async_create_access_token(lasting)
        await hass.async_add_executor_job((folder / "token").write_text, token)
    return True


if __name__ == "__main__":
    from homeassistant import __main__, bootstrap

    bootstrap.DEFAULT_INTEGRATIONS.clear()
    bootstrap.CRITICAL_INTEGRATIONS.clear()  # that is the frontend
    sys.exit(__main__.main())
