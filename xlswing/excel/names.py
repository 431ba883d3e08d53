"""The defined names by which the macros and `xlswing run` find things in a workbook.

Stored workbooks depend on these and on nothing else: users may move cells and rename sheets.
Scenarios.bas spells the same names.
"""

FORMAT = "xlswing_format"

MARKETS, MARKET_DATE = "Markets", "MarketDate"
CURVES = "Curves"
MARKET_NAMES = "MarketNames"
#: A market's live cell is handed its own columns of `MARKETS`, which need no defined name.
MARKET_BLOCK = "MarketBlock"
MARKET_INPUTS = (MARKET_BLOCK, MARKET_DATE, CURVES, MARKET_NAMES)
SUBJECT = "ScenarioSubject"
BASE_PRICE = "ScenarioBase"
#: Not a name in the workbook: a button that needs it is given "in " and then the workbook's folder.
FOLDER = "BookFolder"
REPORT = "Report"
#: OK if macros and Python run here, or else the reason.
READY = "SwingRuns"

#: Each deal's sheet has its own names that start so, and a copy of the sheet gets copies of them.
DEAL = "Deal"
DEAL_TERMS, DEAL_TABLES, DEAL_GREEKS = "DealTerms", "DealTables", "DealGreeks"
DEAL_INPUTS = (DEAL_TERMS, DEAL_TABLES, MARKETS, MARKET_DATE, CURVES)
DEAL_PRICE, DEAL_STATUS = "DealPrice", "DealStatus"
#: The headline as Calculate last found it.
DEAL_LAST = "DealLast"
DEAL_DECISION, DEAL_VALUE, DEAL_SENSITIVITIES = "DealDecision", "DealValue", "DealSensitivities"
DEAL_MONTHS, DEAL_OUTCOMES, DEAL_REPORT = "DealMonths", "DealOutcomes", "DealReport"
DEAL_TRIGGERS, DEAL_BARS, DEAL_LINES = "DealTriggers", "DealBars", "DealLines"
DEAL_POINTS = "DealPoints"
#: Sheets that were made before there was notice do not have it.
DEAL_NOMINATION = "DealNomination"
DEAL_OUTPUTS = (
    DEAL_DECISION, DEAL_VALUE, DEAL_SENSITIVITIES, DEAL_MONTHS, DEAL_OUTCOMES, DEAL_REPORT, DEAL_TRIGGERS,
    DEAL_BARS, DEAL_LINES, DEAL_POINTS,
)  # fmt: skip

#: The sheets with a Run button. Each has a name for every part below, such as ScenarioTable.
SCENARIO, PORTFOLIO = "Scenario", "Portfolio"
#: The user's rows and the macro's results, side by side, each under a row of headings.
TABLE, RESULTS = "Table", "Results"
#: Since format 2: the error and the Greeks, which stand beyond the user's rows, the totals by currency, and
#: the numbers of the charts.
DETAILS, TOTALS, BARS = "Details", "Totals", "Bars"
#: Which deal and market the scenarios' results are for.
SCENARIO_FOR = "ScenarioFor"
#: The book's hedges by curve and month. A workbook from release 0.1 has no such table.
HEDGES = "PortfolioHedges"
#: Whether Greeks are wanted, and the line that says how the last run went.
GREEKS, STATE = "Greeks", "State"
#: A fingerprint of the inputs as they are now.
INPUTS = "Inputs"
#: Of the last run: the fingerprint of its inputs, a note on its outcome, and its number of rows.
RUN_INPUTS, RUN_NOTE, RUN_ROWS = "RunInputs", "RunNote", "RunRows"

#: The Analysis sheet has a State and Inputs. Each of its parts has a State, Notes, RunInputs and RunNote.
ANALYSIS, NOTES = "Analysis", "Notes"
FIT, USE, ROLLING, EXPLAIN, BACKTEST = "Fit", "UseFit", "Rolling", "Explain", "Backtest"
HISTORY, ANALYSIS_SUBJECT, ANALYSIS_EARLIER = "AnalysisHistory", "AnalysisSubject", "AnalysisEarlier"
#: Before the name of a part of a deal, this means the sheet that AnalysisEarlier names.
EARLIER = "Earlier"
FIT_OPTIONS = {
    "model": "FitModel", "dynamics": "FitDynamics", "season": "FitSeason", "valuation_date": "FitUpTo",
    "column": "FitColumn",
}  # fmt: skip
FIT_TERMS, FIT_DATE = "FitTerms", "FitDate"
USE_MARKET, USE_QUOTES, USE_REPLACED = "UseFitMarket", "UseFitQuotes", "UseFitReplaced"
ROLLING_VALUES, EXPLAIN_CAUSES = "RollingValues", "ExplainCauses"
BACKTEST_YEAR, BACKTEST_FORWARD = "BacktestYear", "BacktestForward"
BACKTEST_SUMMARY, BACKTEST_MONTHS, BACKTEST_LINES = "BacktestSummary", "BacktestMonths", "BacktestLines"

MODEL = "Model"
#: The deals' sheets in format 1: their tables of names and values, and the terms with a table each.
FORMAT_1_SHEETS: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {
    "Pricer": (("Contract", MODEL), {}),
    "Gas": (("GasContract", "GasModel"), {"forward": "GasForward"}),
    "Storage": (
        ("StorageContract", "StorageModel"),
        {"forward": "StorageForward", "ratchets": "StorageRatchets"},
    ),
    "Supply": (
        ("SupplyContract", "SupplyModel"),
        {"forward": "SupplyForward", "index_fixings": "SupplyFixings"},
    ),
}
FORMAT_1_INPUTS = tuple(name for tables, own in FORMAT_1_SHEETS.values() for name in (*tables, *own.values()))
