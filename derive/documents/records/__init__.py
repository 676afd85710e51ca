"""What a document holds: its keys and their types, the one reader, and the one writer.

No validation library is used. The reader's work is to tell remarks from misspelt keys, to keep a
null apart from a missing key, and to load a law whose claims are malformed, and it would all
remain.
"""
