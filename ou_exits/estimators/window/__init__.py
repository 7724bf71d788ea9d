"""The rolling-window estimator: an AR(1) regression and a unit-root test at every bar."""
