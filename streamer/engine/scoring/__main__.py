from streamer.engine.scoring.process import Scoring
from streamer.engine.worker.base import main

if __name__ == "__main__":
    main(Scoring)
