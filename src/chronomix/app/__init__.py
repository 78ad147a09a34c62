"""A page in the browser, for those who don't use flags. It analyses and parses nothing itself."""
