"""Numbers, words, tables, option names and notices."""
