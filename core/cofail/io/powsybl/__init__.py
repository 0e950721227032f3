"""CGMES, UCTE, XIIDM and JIIDM, imported by pypowsybl behind our own checks."""
