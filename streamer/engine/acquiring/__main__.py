from streamer.engine.acquiring.process import Acquiring
from streamer.engine.worker.base import main

if __name__ == "__main__":
    main(Acquiring)
