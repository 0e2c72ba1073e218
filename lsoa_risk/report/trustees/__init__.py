"""The report and the workbook of a valuation on a basis. Their readers are trustees, so they use plain words."""
