"""The closed loop. It knows no Qt, and reads time from the clock it is given."""
