"""What reacts to the AC solution, one control in each file. The iterations only ask these for values and slopes.

Arrays have the buses or the units on their last axis, and may have a row for each case before it.
"""
