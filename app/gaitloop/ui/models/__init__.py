"""What the window knows, free of Qt. Views read these on every tick."""
