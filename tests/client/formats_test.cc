#include "cli/scratch_folder.h"
#include "files/mapped_file.h"
#include "files/output_file.h"
#include "readers/tables/class_file.h"
#include "rvsm/costmap_files.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {
using namespace std::string_literals;

absl::StatusOr<MapSpec> ClassesFrom(const std::string& text) {
  const ScratchFolder folder;
  Must(WriteFile(folder.path() / "classes.csv", text));
  return LoadClasses(folder.path() / "classes.csv");
}

std::string Contents(const std::filesystem::path& path) {
  return std::string(Must(MappedFile::Open(path)).bytes());
}

TEST(ClassFile, GivesIdsNamesColoursMergesAndIgnoredIds) {
  const MapSpec spec = Must(
      ClassesFrom("# yard\n40,road,#ff00Fe\n7 8,\"tree, \"\"old\"\"\"\n60,Road\n0 -1,ignore\n"));
  ASSERT_EQ(spec.classes.size(), 2);
  EXPECT_EQ(spec.classes[0], (SemanticClass{"road", {40, 60}, {255, 0, 254}}));
  EXPECT_EQ(spec.classes[1].name, "tree, \"old\"");
  EXPECT_THAT(spec.classes[1].labels, ElementsAre(7, 8));
  EXPECT_THAT(spec.ignored_labels, ElementsAre(0, UINT32_MAX));
}

TEST(ClassFile, ReadsTheSameHoweverItWasSaved) {
  const MapSpec plain = Must(ClassesFrom("1,café\n2,b\n"));
  for (const std::string& text :
       {"\xEF\xBB\xBFid,name\r\n1,café\r\n2,b"s, "1;café;\r\r;;\r2.0;b;\r"s, "1\tcaf\xE9\n2\tb\n"s,
        "My classes\nName,Colour,ID\ncafé,,1\n b , , 2 \n"s,
        "\xFF\xFE\x31\0,\0c\0a\0f\0\xE9\0\n\0\x32\0,\0b\0"s}) {
    EXPECT_EQ(Must(ClassesFrom(text)), plain) << text;
  }
}

TEST(ClassFile, AColourInTheFirstColumnIsNoComment) {
  EXPECT_THAT(Must(ClassesFrom("color,id,name\n#010203,1,a\n#facade is next\n")).classes,
              ElementsAre(SemanticClass{"a", {1}, {1, 2, 3}}));
}

TEST(ClassFile, KimerasHasColoursInThreeColumnsAndSeveralNamesForAnId) {
  const ScratchFolder folder;
  Must(WriteFile(folder.path() / "a.csv",
                 "name,red,green,blue,alpha,id\r\nLawn,1,2,3,255,4\r\nWall,9,9,9,255,2\r\n"
                 "Yard,5,6,7,255,4\r\nDoor,8,8,8,255,2\r\nMat,8,8,8,255,4\r\n"));
  const ClassTable table = Must(LoadClassTable(folder.path() / "a.csv"));
  EXPECT_THAT(table.spec.classes, ElementsAre(SemanticClass{"Lawn", {4}, {1, 2, 3}},
                                              SemanticClass{"Wall", {2}, {9, 9, 9}}));
  EXPECT_EQ(table.colors.LabelOf({5, 6, 7}), 4);
  EXPECT_EQ(table.colors.LabelOf({8, 8, 8}), kNoLabel);
  EXPECT_THAT(ClassesFrom("id,name,r,g,b\n1,a,0,300,0\n"), IsInvalid("line 2: expected red"));
}

TEST(ClassFile, SemanticKittisYamlGivesTheClassesThatNetworksLearn) {
  const MapSpec spec = Must(ClassesFrom(R"(labels:
  0 : "unlabeled"
  1 : "outlier"
  13: "bus"
  20: "other-vehicle"
  40: "road"
color_map: # bgr
  13: [250, 80, 100]
  20: [255, 0, 1]
  40: [255, 0, 255]
learning_map: {0: 0, 1: 0, 13: 2, 20: 2, 40: 1}
learning_map_inv: {0: 0, 1: 40, 2: 20}
learning_ignore: {0: True, 1: False, 2: False}
)"));
  EXPECT_THAT(spec.classes, ElementsAre(SemanticClass{"road", {40}, {255, 0, 255}},
                                        SemanticClass{"other-vehicle", {20, 13}, {1, 0, 255}}));
  EXPECT_THAT(spec.ignored_labels, ElementsAre(0, 1));
}

TEST(ClassFile, HydrasLabelSpaceGivesNamesAndInvalidLabels) {
  const MapSpec spec =
      Must(ClassesFrom("---\ninvalid_labels: [0, 9]\nlabel_names:\n  - {label: 0, name: unknown}\n"
                       "  - {label: 3, name: stairs}\n  - {label: 5, name: stairs}\n"));
  ASSERT_EQ(spec.classes.size(), 1);
  EXPECT_THAT(spec.classes[0].labels, ElementsAre(3, 5));
  EXPECT_THAT(spec.ignored_labels, ElementsAre(0, 9));
}

TEST(ClassFile, NamesTheLineOfAMistakeInYaml) {
  EXPECT_THAT(ClassesFrom("labels:\n  1: a\n  b: c\n"),
              IsInvalid("line 3 of the YAML: expected a label"));
  EXPECT_THAT(ClassesFrom("labels:\n  1: a\n  1: c\n"),
              IsInvalid("line 3 of the YAML: this label is"));
  EXPECT_THAT(ClassesFrom("labels:\n  1: [a\n"), IsInvalid("of the YAML"));
  EXPECT_THAT(ClassesFrom("labels:\n  " + std::string(100'000, '[')), IsInvalid("of the YAML"));
}

TEST(ClassFile, NamesTheLineAndTheCauseOfAMistake) {
  EXPECT_THAT(ClassesFrom("1,a\n\nb,2\n"), IsInvalid("line 3: expected an id"));
  EXPECT_THAT(ClassesFrom("1.5,a\n"), IsInvalid("line 1: expected an id"));
  EXPECT_THAT(ClassesFrom("1,a,red\n"), IsInvalid("line 1: expected a colour"));
  EXPECT_THAT(ClassesFrom("1,a\n1,b\n"), IsInvalid("label 1 is both \"a\" and \"b\""));
  EXPECT_THAT(ClassesFrom(""), IsInvalid("1 to 254 classes, found 0"));
  EXPECT_THAT(LoadClasses("semantickitti"), IsInvalid("neither a class file nor a preset"));
}

TEST(OutputFile, LeavesTheOldFileUntilItIsCommitted) {
  const ScratchFolder folder;
  const std::filesystem::path path = folder.path() / "out";
  Must(WriteFile(path, "old"));
  Must(OutputFile(path).Write("abandoned"));
  EXPECT_EQ(Contents(path), "old");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
  EXPECT_THAT(WriteFile(path / "x", "").message(), HasSubstr("cannot write"));
}

TEST(RosMap, HasItsTopRowFirstAndKeepsGradedCosts) {
  const ScratchFolder folder;
  Costmap costmap{{500'000.25, -2, 0}, 0.2, 2, 2, {0, kBlockedCost, kUnknownCost, 0}};
  Must(WriteRosMap(folder.path() / "a b.yaml", costmap));
  EXPECT_EQ(Contents(folder.path() / "a b.pgm"), "P5\n2 2\n255\n\xCD\xFE\xFE\0"s);
  EXPECT_THAT(Contents(folder.path() / "a b.yaml"),
              HasSubstr("image: \"a b.pgm\"\nmode: trinary\nresolution: 0.200000000\norigin: "
                        "[500000.250000, -2.000000, 0.0]\n"));
  costmap.cost[3] = 253;
  Must(WriteRosMap(folder.path() / "a b.yaml", costmap));
  EXPECT_EQ(Contents(folder.path() / "a b.pgm"), "P5\n2 2\n255\n\xFF\x63\0\x64"s);
  EXPECT_THAT(Contents(folder.path() / "a b.yaml"), HasSubstr("mode: raw"));
}

}  // namespace
}  // namespace rvsm
