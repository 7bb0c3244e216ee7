"""A node of a cluster has the metrics that the release gave it."""

import unittest

import promises
from clusters import ClusterTest


class Metrics(ClusterTest):
    def test_each_is_there(self):
        (node,) = self.nodes(a="all")
        self.assertEqual(promises.recorded("node_metrics.txt") - promises.metrics(node.http), set())


if __name__ == "__main__":
    unittest.main()
