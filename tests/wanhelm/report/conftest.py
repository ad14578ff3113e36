from tests.wanhelm.cli.conftest import wanhelm

__all__ = ["wanhelm"]
