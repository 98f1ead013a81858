#include "storage/io/xml.hpp"

#include <gtest/gtest.h>

#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

std::string text_of_root(const std::string& document) {
  const Scratch scratch;
  std::string found;
  XmlReader(
      scratch.write("one.xml", document), [](const XmlReader::Element&) {},
      [&](std::string_view /*name*/, std::string_view text) { found = text; })
      .read_all();
  return found;
}

TEST(Xml, ALatin1ByteInAFileThatSaysUtf8IsReadAsThatCharacter) {
  const std::string start = "<?xml version='1.0' encoding='UTF-8'?><a>";
  // The file is read 64 kB at a time.
  for (std::size_t before = 65'530; before < 65'538; ++before) {
    const std::string filler(before - start.size(), 'x');
    EXPECT_EQ(text_of_root(concat(start, filler, "€\xb5s µs</a>")), filler + "€µs µs");
  }
}

TEST(Xml, AFileOfAnotherEncodingIsReadAsItSays) {
  EXPECT_EQ(text_of_root("<?xml version='1.0' encoding='ISO-8859-1'?><a>\xb5s</a>"), "µs");
  EXPECT_EQ(text_of_root(std::string("\xff\xfe<\0a\0>\0\xb5\0<\0/\0a\0>\0", 18)), "µ");
}

}  // namespace
}  // namespace driftd::test
