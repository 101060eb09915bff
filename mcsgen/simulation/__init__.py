"""Made-up data with a known curve behind them, for training, studies and examples."""
