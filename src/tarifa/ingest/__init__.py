"""Files as people save them, turned into snapshots of text with a record of how each was read."""
