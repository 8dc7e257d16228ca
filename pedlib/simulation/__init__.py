"""The model: parameters, crowd, domain and the time stepping."""
