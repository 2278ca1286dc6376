"""From text to a checked Spec, and back. Nothing here knows how a spec runs."""
