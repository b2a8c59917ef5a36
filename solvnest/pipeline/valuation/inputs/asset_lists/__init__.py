"""Asset lists: the terms of each kind of line, funds, and the regulatory templates."""
