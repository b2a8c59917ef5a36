"""Asset lists by CIC code: the tripartite template, S.06.02 and S.08.01."""
