"""The French regime, under the Code des assurances."""
