"""Any framework's model, exported as an LP or MPS file for each scenario."""
