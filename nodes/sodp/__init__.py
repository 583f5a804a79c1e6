"""The geometry of the second-order difference plot (Akbari et al. 2021), for two-lead headsets."""

NODES = {
    "sodp": "nodes.sodp.plot:Sodp",
    "sodp-vote": "nodes.sodp.score:SodpVote",
}
