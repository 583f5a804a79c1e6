"""What must hold when the day is over. Each check yields its complaints."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

import streamer
from nodes.messages import Gap, Mark, Samples
from replay.records.reading import open_record, read_header
from tests.clinic.parts import COUNTER, PATIENT
from tests.rig import results


class Evening:
    def __init__(self, day, status):
        self.day, self.status = day, status
        self.sessions, self.incomplete, self.records = {}, set(), defaultdict(list)  # all by subject
        self.published = defaultdict(lambda: defaultdict(list))  # and then by topic
        for engine in day.engines:
            last = {s["subject"]: s for report in engine.messages for s in report["sessions"]}
            self.sessions |= last
            self.incomplete |= {subject for subject, session in last.items() if session["record_error"]}
        self.last_engine = last
        for message in day.subscriber.messages:
            self.published[message.get("subject")][message["topic"]].append(message)
        for path in sorted(day.folder.glob("*/*.eegrec")):
            if path.stat().st_size:
                self.records[read_header(path).subject].append(path)
        self.whole = [s for s, session in self.sessions.items() if session["record"] and s not in self.incomplete]

    def complaints(self):
        checks = self.own_signal, self.nothing_lost, self.replays_agree, self.numbered, self.clean_end
        return [complaint for check in checks for complaint in check()]

    def own_signal(self):
        for subject, paths in self.records.items():
            for path in paths:
                blocks = open_record(path, paused=True).blocks()
                patients = {
                    f"p{k:.0f}" for b in blocks if isinstance(b, Samples) for k in np.unique(b.data[:, PATIENT])
                }
                if patients - {subject}:
                    yield f"{path.name} holds signal of {patients - {subject}}"

    def nothing_lost(self):
        for subject in self.whole:
            if len(self.records[subject]) != 1:
                yield f"{subject} has {len(self.records[subject])} records, and nobody was told"
                continue
            messages = list(open_record(self.records[subject][0], paused=True).messages())
            signal = [m for m in messages if isinstance(m, Samples | Gap)]
            runs = [pair for pair in pairwise(signal) if all(isinstance(m, Samples) for m in pair)]
            runs += [(m,) for m in signal if isinstance(m, Samples)]
            if any((np.diff(np.concatenate([m.data[:, COUNTER] for m in run])) != 1).any() for run in runs):
                yield f"{subject} lacks samples where its record has no gap"
            if abs(messages[-1].t - self.sessions[subject]["t"]) > 1e-6:
                yield f"{subject} lasted {self.sessions[subject]['t']} s, and its record {messages[-1].t} s"
            events = self.published[subject]["event"]
            told = {(event["kind"], round(event["end"], 6)) for event in events}
            if any(not m.reset and ("gap", round(m.end, 6)) not in told for m in signal if isinstance(m, Gap)):
                yield f"{subject} has a gap that was not published"
            marks = [m.text for m in messages if isinstance(m, Mark)]
            if wrong := [text for text in self.day.marks[subject] if marks.count(text) != 1]:
                yield f"{subject}'s record does not hold {wrong} once"

    def replays_agree(self):
        model = streamer.load(self.day.model)
        for subject in self.whole:
            live = list({p["seq"]: p for p in self.published[subject]["prediction"]}.values())
            for path in self.records[subject]:
                if results(live) != results(streamer.replay(path, model)):
                    yield f"the replay of {path.name} differs from what was published"

    def numbered(self):
        """A killed engine may not have noted its very last messages, and the next then sends the same again."""
        for subject in self.sessions:
            for topic, messages in self.published[subject].items():
                expected = 0
                for k, message in enumerate(messages):
                    if not (message["seq"] == expected or (message in messages[:k] and len(self.day.engines) > 1)):
                        yield f"{subject}'s {topic} has seq {message['seq']} where {expected} was due"
                    expected = message["seq"] + 1
            marks = [event["text"] for event in self.published[subject]["event"]]
            if missing := [text for text in self.day.marks[subject] if text not in marks]:
                yield f"{subject}'s {missing} were never published"

    def clean_end(self):
        for subject, session in self.sessions.items():
            if session["record"] and not any(p["final"] for p in self.published[subject]["prediction"]):
                yield f"{subject} got no final prediction"
            if session["error"] and session["state"] != "refused":
                yield f"{subject} failed: {session['error']}"
        if self.status != any(s["record_error"] for s in self.last_engine.values()):
            yield f"the exit status was {self.status}"
        for engine in self.day.engines:
            if "Traceback" in engine.log:
                yield engine.log[engine.log.index("Traceback") :][:2000]
            if not engine.is_gone():
                yield "a process was left behind"
