"""Tell what kind of data a text or an object holds, and hand it to its reader."""
