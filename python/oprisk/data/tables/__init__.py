"""Tables as people save them: from bytes to rows and columns, and from text to values."""
