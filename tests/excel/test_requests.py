"""The requests of a deal's sheet, through xlwings' conversion for Windows."""

import contextlib

from tests.excel.harness.buttons import check_a_deals_requests
from tests.excel.harness.conversion import udf_server


def test_a_deals_requests_cross_xlwings():
    with contextlib.closing(udf_server()) as server:
        check_a_deals_requests(server.ask)
