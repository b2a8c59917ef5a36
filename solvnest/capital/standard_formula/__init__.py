"""The standard formula: from shocks to the SCR, the risk margin, own funds and the QRTs."""
