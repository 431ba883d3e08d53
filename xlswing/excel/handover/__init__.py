"""A valuation to hand over: an .xlsx of values and charts, from which `xlswing price` prices it again."""

from xlswing.excel.handover.writing import write_report

__all__ = ["write_report"]
