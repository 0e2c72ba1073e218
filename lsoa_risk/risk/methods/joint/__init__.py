"""The joint method: one model of every area, sex and age, fitted to tables that each total its deaths another way."""
