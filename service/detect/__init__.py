"""What happens to one stream's points: order, holding, rates, the engine. No I/O and no clock."""
