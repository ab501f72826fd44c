#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zstd.hpp>

#include "tests/support/reading.hpp"

namespace ashlar::testing {
namespace {

using Tables = ReaderTest;

std::string widen(std::string_view ascii, std::size_t bytes, bool big_endian) {
  std::string wide(ascii.size() * bytes, '\0');
  for (std::size_t i = 0; i < ascii.size(); ++i)
    wide[i * bytes + (big_endian ? bytes - 1 : 0)] = ascii[i];
  return wide;
}

TEST_F(Tables, OrdinaryDressChangesNoPoint) {
  for (const char* text :
       {"1 2 3\n4 5 6",
        " +1\t2.0  3e0 \r\n\r\n4 5 6 # a note, too\r\n",
        "\uFEFF1, 2, 3\n4, 5, 6\n",
        "% made today\n\"X\",\"Y\",\"Z\"\n\"1\",\"2\",\"3\"\n// more\n4,5,6\n",
        "//id,Z,Y,X\na,3,2,1\nb,6,5,4\n",
        "n x [m] y [m] z [m]\n7 1 2 3\n8 4 5 6\n",
        "# columns: x y z\n1 2 3 9\n4 5 6 9\n",
        "east north up class\n1 2 3 wall\n4 5 6 roof\n",
        "1 2 3\r4 5 6\r",
        "1 2 3\r\r\n4 5 6\r\r\n\x1a",
        "sep=;\nSite 4;;\n;;\nX;Y;Z\nm;m;m\n1,0;2,0;3,0\n;;\n4;5;6\n",
        "Scan of 12 05 2021\n1 2 3\n4 5 6\nEnd of file\n",
        "1,0 2,0 3,0\n4,0 5,0 6,0\n",
        "\"1,0\",\"2,0\",\"3,0\"\n4,5,6\n",
        "Nr|Hochwert|Rechtswert|H\xf6he\n7|2|1|3\n8|5|4|6\n",
        "1,2,3,\n4,5,6,\n",
        "P1 1 2 3 old oak\nP2 4 5 6\n",
        "x,y,z\n1,2,3\n\uFEFFx,y,z\n4,5,6\n",
        "7\n1 2 3\n1\n4 5 6\n",
        "note,Easting (m),Northing (m),Height (m)\n\"a, \"\"b\"\"\nc\",1,2,3\n,4,5,6\n",
        "a b\t1\t2\t3\n\t4\t5\t6\n",
        "1\t\t2\t3\n4\t5\t\t\t6\n",
        "\"x\" \"y\" \"z\"\n\"a\" 1 2 3\n\"b\" 4 5 6\n",
        "lat,lon,alt\n2,1,3\n5,4,6\n",
        "0.1D+01 2 3\n4 5 6\n"}) {
    EXPECT_TRUE(refuses(
                    [&] {
                      EXPECT_EQ(read(text).positions, (Positions{{1, 2, 3}, {4, 5, 6}})) << text;
                    },
                    "")
                    .message() == std::string("accepted"))
        << text;
  }
}

TEST_F(Tables, WideEncodingsAreReadWithOrWithoutTheirMark) {
  const std::string text = "x\ty\tz\r\n1\t2\t3\r\n";
  for (const std::string& file :
       {widen(text, 2, false), widen(text, 2, true), "\xff\xfe" + widen(text, 2, false),
        "\xfe\xff" + widen(text, 2, true),
        std::string("\xff\xfe\0\0", 4) + widen(text, 4, false)}) {
    EXPECT_EQ(read(file).positions, (Positions{{1, 2, 3}}));
    EXPECT_TRUE(refused(file.substr(0, file.size() - 1), "inside a character"));
  }
}

TEST_F(Tables, ThousandsMarksAndTypographicSignsAreRead) {
  for (const char* text : {"\"1,234.5\",-2,3\n", "1.234,5;\u22122;3\n", "1 234,5;-2;3\n",
                           "1\u00a0234,5\t-2\t3\n", "1'234.5 -2 3\n"}) {
    EXPECT_EQ(read(text).positions, (Positions{{1234.5, -2, 3}})) << text;
  }
  EXPECT_EQ(read("1,234;1,234,567;3\n").positions, (Positions{{1234, 1234567, 3}}));
  EXPECT_EQ(read("1,250;2,500;3,000\n").positions, (Positions{{1.25, 2.5, 3}}));
}

TEST_F(Tables, PointNumbersAreNoCoordinate) {
  EXPECT_EQ(read("101 1.5 2.5 3\n102 4.5 5.5 6\n").positions,
            (Positions{{1.5, 2.5, 3}, {4.5, 5.5, 6}}));
  EXPECT_EQ(read("0 7 2.5 30\n1 7 5.5 60\n").positions, (Positions{{0, 7, 2.5}, {1, 7, 5.5}}));
}

TEST_F(Tables, TextNeverBecomesZeroAndDoubtIsNamed) {
  EXPECT_TRUE(
      refused("1 2 3\n4 five 6\n", "line 2: expected a number in column 2 but found \"five\""));
  EXPECT_TRUE(refused("1 2 x\n4 5 6\n", "line 1: expected a number"));
  EXPECT_TRUE(refused("1m 2m 3m\n4 5 6\n", "line 1: expected a number"));
  EXPECT_TRUE(refused("1 2 3\n4 5-6\n", "line 2: expected 3 columns"));
  EXPECT_TRUE(refused("1,2,3\n4,,6\n", "line 2: expected a number"));
  EXPECT_TRUE(refused("1,2,3\n#N/A,5,6\n", "line 2: expected a number"));
  EXPECT_TRUE(refused("1 2 3\n4 5 6 7\n", "line 2: expected 3 columns"));
  EXPECT_TRUE(refused("1 2 3\nlost\n4 5 6\n", "line 2: "));
  EXPECT_TRUE(refused("2\n1 2 3\n4", "line 3: "));
  EXPECT_TRUE(refused("1,2,3,\"a\n4,5,6,b\n", "never closed"));
  EXPECT_TRUE(refused("x y z\n", "no rows"));
  EXPECT_TRUE(refused("x,y,z\n1,5,2,5,3,5\n", "both decimals and columns"));
  EXPECT_TRUE(refused("x,y,z,x\n1,2,3,4\n", "two columns are named x"));
  EXPECT_TRUE(refused("1,234;5,678;9\n1,235;5,679;9\n1,236;5,670;8\n1,237;5,671;7\n",
                      "decimals or thousands"));
}

TEST_F(Tables, SpareColumnsAreNormalsOnlyIfTheyAreUnitVectors) {
  const PointBatch oriented = read("0 0 0 0.6 0 -0.8\n1 1 1 0 0 0\n");
  EXPECT_TRUE(oriented.normals.size() == 2 && oriented.colours.empty());
  for (const char* text :
       {"0 0 0 255 51 0", "0 0 0 1 0.2 0\n0 0 0 0.1 0.1 0.1", "0 0 0 255 51 0 255",
        "0 0 0 -900 255 51 0", "0 0 0 17 255 51 0", "0 0 0 65535 13107 0"}) {
    const PointBatch points = read(text);
    EXPECT_TRUE(points.normals.empty()) << text;
    EXPECT_EQ(points.colours.at(0), (Colour{255, 51, 0, 255})) << text;
  }
  const PointBatch both = read("0 0 0 255 51 0 0 -1 0");
  EXPECT_TRUE(both.normals.at(0).y == -1 && both.colours.at(0)[1] == 51);
  for (const char* text : {"0 0 0 -5 2 7", "x y z time range angle\n0 0 0 1 0 0"}) {
    const PointBatch points = read(text);
    EXPECT_TRUE(points.size() == 1 && points.normals.empty() && points.colours.empty()) << text;
  }
}

TEST_F(Tables, SlicesAgreeWhateverEndsTheLines) {
  const auto path = write("Title\r\nx;y;z\r1;2,5;3\r\n4;5;6\r7;8;9\n\r\n1;1;1\r\r\n2;2;2\r");
  for (const std::size_t count : {1, 2, 5, 100}) {
    EXPECT_EQ(decode_in_slices(path, count).positions,
              (Positions{{1, 2.5, 3}, {4, 5, 6}, {7, 8, 9}, {1, 1, 1}, {2, 2, 2}}))
        << count;
  }
}

TEST_F(Tables, EveryCompressionIsReadToItsEnd) {
  namespace io = boost::iostreams;
  std::string text;
  for (int i = 0; i < 40'000; ++i) text += std::to_string(i * 7919 % 10007) + " 2 3\n";
  for (const auto pack : {compress<io::bzip2_compressor>, compress<io::lzma_compressor>,
                          compress<io::zstd_compressor>}) {
    EXPECT_TRUE(same(read(pack(text.substr(0, 999)) + pack(text.substr(999))), read(text)));
    expect_every_cut_refused(pack("1 2 3\n4 5 6\n"), "cut.xyz");
    EXPECT_TRUE(refused(pack(text) + "and more that is no stream", "damaged"));
  }
}

}  // namespace
}  // namespace ashlar::testing
