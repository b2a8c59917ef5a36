"""The contractual regime: policyholders are owed what their contracts say, and no more."""
