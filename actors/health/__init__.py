"""The device's health: each part's news, gathered into one `Status` and reported to systemd."""
