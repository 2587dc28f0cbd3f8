"""From a file's bytes to those inside it, and from any encoding to UTF-8."""
