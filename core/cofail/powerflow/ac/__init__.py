"""The AC power flow: MATPOWER's model, solved for many outages from one factorisation."""
