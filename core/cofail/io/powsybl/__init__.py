"""CGMES, UCTE and XIIDM, imported by pypowsybl behind our own checks."""
