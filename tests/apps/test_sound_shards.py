"""A shard whose checksum is right is never deleted as damaged."""
from support import ProgramTest


class SoundShards(ProgramTest):
    def test_a_good_copy_that_was_put_back_after_verify_is_kept(self):
        self.reconstruct(self.synth(points=3000), "-o", "mesh.ply", "--store", "store")
        shard, = self.folder.glob("store/stages/bucket-*/index.h5")
        sound = shard.read_bytes()
        shard.write_bytes(sound[:-1])
        self.ashlar("verify", "store", status=74)
        shard.write_bytes(sound)
        (self.folder / "link").hardlink_to(shard)
        again = self.ashlar("reconstruct", "scan.ply", "-o", "mesh.ply", "--store", "store")
        self.assertNotIn("rebuilding", again.stderr)
        self.assertTrue(shard.samefile(self.folder / "link"))
        self.assertEqual(self.json("status", "store")["damage"], [])

    def test_one_from_another_store_is_named_and_kept_and_never_meshed(self):
        shards = []
        for seed in (1, 2):
            scans = [self.synth(f"{seed}-{i}.ply", 150000, "--seed", 2 * seed + i) for i in (0, 1)]
            self.ashlar("ingest", *scans, "--store", f"store-{seed}")
            shards.append(min(self.folder.glob(f"store-{seed}/stages/bucket-*/task-*.h5")))
        foreign = shards[1].read_bytes()
        shards[0].write_bytes(foreign)
        job = ["reconstruct", "store-1", "-o", "mesh.ply", "--voxel", 0.1]
        self.assertRegex(self.ashlar(*job, status=74).stderr,
                         f"{shards[0].name}: .*own checksum is right;\n.*delete it")
        self.assertTrue(shards[0].read_bytes() == foreign)
        shards[0].unlink()
        self.ashlar(*job)
