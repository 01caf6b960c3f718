def penalty_for(name, every, channels):
    return 12.0
