"""Judge a grid: its limits, the findings, and the screens in DC and in AC."""
