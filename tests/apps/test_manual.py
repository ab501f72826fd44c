"""Every example of the manual, run as it is written. Each page has a folder of its own."""
import re
import tempfile
import textwrap
import unittest

from examples import ExampleTest
from slurm_cluster import SlurmCluster
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.M | re.S)
RUN, SHOWN = ("sh", "python"), ("", "cmake", "cpp", "json")
COMMAND = re.compile(r"^\s*(\$ |>>> |ashlar |scripts/|import )", re.M)


def examples_of(page):
    return [(language, textwrap.dedent(code))
            for language, code in FENCED.findall(page.read_text()) if language in RUN]


def needs_slurm(page):
    return any(re.search(r"^[^#\n]*ashlar submit (?!.*--(plan-only|dry-run))", code, re.M)
               for _, code in examples_of(page))


class Examples(ExampleTest):
    def run_pages(self, pages, before=()):
        for page in filter(examples_of, pages):
            folder = self.folder / page.stem
            folder.mkdir()
            (folder / "scripts").symlink_to(ROOT / "scripts")
            self.provide_inputs(folder, "".join(code for _, code in examples_of(page)))
            with self.subTest(page.name):
                for language, code in examples_of(page):
                    self.run_example(language, code, folder, before)

    def test_the_readme(self):
        self.run_pages(PAGES[:1])
        self.assertTrue(self.read("README/mesh.ply"))

    def test_the_pages_that_need_no_slurm(self):
        self.run_pages(page for page in PAGES[1:] if not needs_slurm(page))
        self.assertTrue(self.read("sites/ground.ply"))

    @unittest.skipIf(SlurmCluster.unavailable(), SlurmCluster.unavailable())
    def test_the_pages_that_need_slurm(self):
        with tempfile.TemporaryDirectory(prefix="slurm-") as home:
            with SlurmCluster(home, cpus=16, partition="batch") as cluster:
                self.run_pages(filter(needs_slurm, PAGES[1:]), cluster.prefix)
        self.assertEqual(self.read("tutorial/site-tiles/manifest.json"),
                         self.read("tutorial/tiles/manifest.json"))

    def test_no_example_is_written_so_that_it_is_not_run(self):
        for page in PAGES:
            text = page.read_text()
            blocks = FENCED.findall(text)
            self.assertEqual(len(re.findall("```|~~~", text)), 2 * len(blocks), page)
            for language, _ in blocks:
                self.assertIn(language, RUN + SHOWN, page)
            indented = re.findall(r"^(?: {4}|\t).*", FENCED.sub("", text), re.M)
            for code in indented + [code for language, code in blocks if not language]:
                self.assertNotRegex(code, COMMAND, f"{page}: fence it as sh or python")

    def test_the_commands_within_sentences_have_their_flags(self):
        spans = {span for page in PAGES
                 for span in re.findall(r"`ashlar ([a-z]+)([^`]*)`", page.read_text())}
        self.assertTrue(spans)
        for command, rest in spans:
            known = re.findall(r"--?[a-z-]+", self.ashlar(command, "--help").stdout)
            for flag in re.findall(r"(?<=[ \[])--?[a-z-]+", rest):
                self.assertIn(flag, known, command)
