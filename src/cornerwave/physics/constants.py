"""Physical constants. Importing them does not import the compiler."""

SPEED_OF_LIGHT = 299_792_458.0  # m/s
