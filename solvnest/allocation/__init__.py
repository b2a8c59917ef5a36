"""Asset allocation: static mixes and their frontier, and a fund that an agent manages."""
