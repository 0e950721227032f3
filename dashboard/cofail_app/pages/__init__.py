"""Each package here is a page, described by its `PAGE`. `shell` is what surrounds them."""
