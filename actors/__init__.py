"""The running device: mailboxes, supervision, and a module or folder for each actor."""
