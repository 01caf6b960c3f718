MODEL = None
