"""The problems that wanhelm solves, one to a folder."""
