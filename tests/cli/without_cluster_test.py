"""Runs only in a build with RVSM_CLUSTER off."""

import unittest

from harness import ServedTest, free_port, rvsm


class WithoutCluster(ServedTest):
    def test_joining_a_cluster_is_refused_with_the_reason(self):
        place = "--data=node", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"
        done = rvsm(
            "serve", *place, f"--nats=127.0.0.1:{free_port()}", "--shards=all", cwd=self.folder
        )
        self.assert_refused(done, "RVSM_CLUSTER")


if __name__ == "__main__":
    unittest.main()
