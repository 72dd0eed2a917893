"""A speech program that hands its text to the simulator: `python voice.py PORT`."""

import socket
import sys

if __name__ == "__main__":
    with socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as link:
        link.sendall(sys.stdin.buffer.read() + b"\0")
        sys.exit(not link.recv(1))
