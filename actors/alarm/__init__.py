"""The alarm. It is due after a call for help, or when the wearer has no control for too long."""
