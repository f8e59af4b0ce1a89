"""Index, Replica, the queries that they share, and the engines behind them."""
