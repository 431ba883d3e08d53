"""A market's status and key follow its cells."""

from tests.excel.template import template


def test_a_new_market_is_checked_as_it_is_typed(office):
    with office.open(template()) as book:

        def status():
            # On a busy machine the check may run out of time, and the name is then typed again.
            for name in (f"HH {attempt}" for attempt in range(50)):
                if (found := book["Market!R6"]).startswith("Stale"):
                    book["Market!S20"] = name
            return found

        assert not any((status(), book["Market!S19"]))
        book["Market!S20"] = "HH"
        book["Market!S27"] = [["black-scholes"], [0.03], ["abc"]]
        book["Market!U21"] = [["Q4-27", 3.1]]
        assert status().startswith("Refused. Row 29: vol")
        book["Market!S29"] = 0.4
        assert (status(), book["Market!S19"][-3:]) == ("OK", "P10")
        book.break_python()
        book.recalculate()
        assert status().startswith("Not live") and not book["Market!Z6"]
        book.break_python(False)
