"""The device's health: each part's news, gathered into one `Status` and told to systemd."""
