#include "storage/io/base64.hpp"

#include <gtest/gtest.h>

#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

TEST(Base64, GivesTheVectorsOfRfc4648BothWays) {
  const std::vector<std::pair<std::string, std::string>> vectors{
      {"", ""},        {"f", "Zg=="},        {"fo", "Zm8="},
      {"foo", "Zm9v"}, {"foob", "Zm9vYg=="}, {"\xff\xfe\x80", "//6A"}};
  for (const auto& [bytes, text] : vectors) {
    EXPECT_EQ(to_base64(std::as_bytes(std::span(bytes))), text);
    EXPECT_EQ(from_base64(text), bytes);
  }
}

TEST(Base64, PassesOverWhiteSpaceAndRefusesOtherLetters) {
  EXPECT_EQ(from_base64(" Zm9v\r\n\tYg"), "foob");
  for (const char* text : {"Zm*v", "Zm9v*", "Zm\xc3\xa9"})
    EXPECT_EQ(error_of([&] { from_base64(text); }), "an array is not valid base 64") << text;
}

}  // namespace
}  // namespace driftd::test
