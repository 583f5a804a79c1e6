"""From a method's scores to a prediction: probabilities, conformal sets, and the check against the training cohort."""

NODES = {
    "fingerprint": "nodes.verdict.fingerprint:Fingerprint",
    "verdict": "nodes.verdict.verdict:Verdict",
}
