"""Any chart as a HoloViews object, a live figure or a file for print."""
