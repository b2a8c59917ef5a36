"""`reconcile`: a run against the cash flows or present values of another model."""
