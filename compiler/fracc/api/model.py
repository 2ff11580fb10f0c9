Model=load=parse=None
