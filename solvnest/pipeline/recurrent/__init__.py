"""The recurrent proxy of cash flows."""
