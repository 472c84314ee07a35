import os

# As the command line does: the suite already runs one worker on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
