#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace driftd {

/// Reads XML, gzipped or not, as a stream. Every failure, including an Error from a handler, is a
/// bad_file Error with the file and the line. Entities that a file defines itself are refused.
class XmlReader {
 public:
  /// Valid only during the call.
  class Element {
   public:
    Element(std::string_view name, const char** attributes)
        : name_(name), attributes_(attributes) {}
    /// Without a namespace prefix.
    [[nodiscard]] std::string_view name() const { return name_; }
    /// Empty if it is absent. It too is named without a prefix.
    [[nodiscard]] std::string_view operator[](std::string_view attribute) const;
    /// Throws if it is there and is not a number.
    [[nodiscard]] std::optional<double> number(std::string_view attribute) const;

   private:
    std::string_view name_;
    const char** attributes_;
  };

  using Start = std::function<void(const Element&)>;
  /// `text` is what the element holds after its last child.
  using End = std::function<void(std::string_view name, std::string_view text)>;

  XmlReader(const std::filesystem::path& path, Start start, End end);
  /// From `read`, which fills a buffer as read(2) does. `name` stands for the file in errors.
  using Read = std::function<int(void* buffer, unsigned size)>;
  XmlReader(const std::filesystem::path& name, Read read, Start start, End end);
  ~XmlReader();
  XmlReader(const XmlReader&) = delete;
  XmlReader& operator=(const XmlReader&) = delete;

  /// Parses the next stretch. Returns false once the file has ended.
  bool advance();
  void read_all();
  /// From 0 to 1, for a file.
  [[nodiscard]] double progress() const;

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
};

/// The number that an element holds. Throws a bad_file Error that names it.
double xml_number(std::string_view name, std::string_view text);

}  // namespace driftd
