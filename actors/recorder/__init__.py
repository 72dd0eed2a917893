"""The actors that write to the disk. They only listen, and nothing waits for them."""
