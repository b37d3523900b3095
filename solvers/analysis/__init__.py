"""What follows a threshold: how fast, what moves it, how abruptly, and where to act."""
