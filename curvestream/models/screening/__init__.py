"""Which of a day's quotes to believe, judged by the market's own past."""
