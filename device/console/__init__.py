"""The web page for the carer and the wearer. It is served by a process of its own."""
