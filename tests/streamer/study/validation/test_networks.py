import numpy as np

from streamer.study.validation.networks import network_measures


def test_the_measures_of_a_triangle_by_hand():
    weights = np.array([[1, 0.8, 0.1], [0.8, 1, 0.8], [0.1, 0.8, 1]])  # the weak link is longer than the way round
    clustering, length, efficiency, strength, *nodal = network_measures(weights)
    np.testing.assert_allclose([clustering, *nodal[:3]], 0.4)
    np.testing.assert_allclose(
        [length, efficiency, strength], [(1.25 + 1.25 + 2.5) / 3, (0.8 + 0.8 + 0.4) / 3, 3.4 / 3]
    )
    centrality = np.array(nodal[3:])
    np.testing.assert_allclose(np.cross((weights - np.eye(3)) @ centrality, centrality), 0, atol=1e-12)
    assert centrality.argmax() == 1
