"""Tables, profiles, plots and the page, as a pure function of stored runs."""
