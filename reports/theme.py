"""The workbook's look, in one place.

The palette is Okabe and Ito's, which colour-blind readers can tell apart, ordered dark and light
in turn so that neighbouring series also differ in grey print.
"""

from typing import Any

FONT = "Arial"
"""Every system has it or a twin with the same widths, so pages break alike everywhere."""

FONT_SIZE = 9
INK = "#1F2933"
MUTED = "#5F6B76"
NAVY = "#12395B"
RULE = "#D5DBE0"
WARNING = "#9C4A00"
SERIES = ("#12395B", "#E69F00", "#0072B2", "#9FD0EE", "#5F6B76", "#CC79A7")
DASHES = ("solid", "dash", "square_dot", "long_dash", "dash_dot", "round_dot")
ALERT = "#D55E00"
HEAT = {"low": "#F3C58A", "zero": "#FFFFFF", "high": "#8DBBDD"}

STYLES: dict[str, dict[str, Any]] = {
    "title": {"font_size": 16, "bold": True, "font_color": NAVY, "text_wrap": True},
    "heading": {
        "font_size": 11,
        "bold": True,
        "font_color": NAVY,
        "valign": "bottom",
        "text_wrap": True,
    },
    "body": {"text_wrap": True},
    "note": {"font_color": MUTED, "text_wrap": True},
    "warning": {"font_color": WARNING, "text_wrap": True},
    "alert": {"bold": True, "font_color": WARNING, "bg_color": "#FDE9D9", "text_wrap": True},
    "header": {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": NAVY,
        "text_wrap": True,
        "valign": "vcenter",
        "left": 1,
        "left_color": "#FFFFFF",
    },
    "cell": {"bottom": 1, "bottom_color": RULE},
    "input": {"bg_color": "#FFF4C2", "font_color": "#0000C0", "border": 1, "border_color": RULE},
    "link": {"font_color": SERIES[2], "underline": 1, "bottom": 1, "bottom_color": RULE},
    "total": {"bold": True, "top": 1, "top_color": NAVY},
}
BASE: dict[str, Any] = {
    "font_name": FONT,
    "font_size": FONT_SIZE,
    "font_color": INK,
    "valign": "top",
}

# In points.
LINE_HEIGHT = 12.0
CHART_HEIGHT = 210
CHART_HEIGHT_ON_ONE_PAGE = 180
LOGO_WIDTH = 150
