"""Files of what someone holds, and of the overnight rates that their swaps have earned."""
