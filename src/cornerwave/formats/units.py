"""Units of length and angle, as other people's files spell them."""

FOOT = 0.3048  # metres
METRES = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet"), FOOT),
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
}
DEGREES = ("", "deg", "degree", "degrees", "dd", "\u00b0", "wgs84", "wgs 84")
