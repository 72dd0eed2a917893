"""The alarm: it is due after a call for help, or once the wearer has long had no control."""
