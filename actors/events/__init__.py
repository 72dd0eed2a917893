"""Speech and network messages: single events, which nothing can leave on and none may delay."""
