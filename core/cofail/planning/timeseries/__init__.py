"""The screen of every snapshot of a grid."""
