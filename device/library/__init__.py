"""What `import brainswitch` does with recordings, and the checks of its arguments."""
