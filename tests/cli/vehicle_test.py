import subprocess
import unittest

from harness import BUILD, ServedTest, rvsm


class Vehicle(ServedTest):
    def test_the_example_vehicle_delivers_its_spool_after_being_killed(self):
        self.stop()
        vehicle = [BUILD / "examples/vehicle", self.address, self.folder / "spool"]
        with subprocess.Popen([*vehicle, "3"], stdout=subprocess.PIPE, text=True) as first:
            self.assertEqual(first.stdout.readline(), "all scans are safe\n")
            first.kill()
        self.start()
        vehicle[1] = self.address
        self.assertIn("4 acknowledged", subprocess.check_output([*vehicle, "1"], text=True))
        batches = rvsm("batches", "--server", self.address, "--map", "street").stdout
        self.assertEqual(batches.count("rover"), 4)


if __name__ == "__main__":
    unittest.main()
