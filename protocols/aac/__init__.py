"""Communication boards (AAC): their files, and the pages that the device chooses from."""
