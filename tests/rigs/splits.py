def feed_in_pieces(decoder, data, rng):
    """All that a decoder makes of `data` when it arrives in pieces of any size."""
    found = []
    while data:
        size = rng.randint(1, 150)
        found += decoder.feed(data[:size])
        data = data[size:]
    return found
