"""From the fleet's lives to better models. The mathematics is in `reliability.learning`."""
