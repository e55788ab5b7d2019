"""Files as people have them: in any encoding, among clutter, and on disks that fill up."""
