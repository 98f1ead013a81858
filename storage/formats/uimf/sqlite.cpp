#include "storage/formats/uimf/sqlite.hpp"

#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "acquisition/support/error.hpp"

namespace driftd::sqlite {

Statement::Statement(sqlite3* database, std::string_view sql)
    : database_(database), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* statement = nullptr;
  check(
      sqlite3_prepare_v2(database, sql.data(), static_cast<int>(sql.size()), &statement, nullptr));
  statement_.reset(statement);
}

void Statement::check(int code) const {
  if (code == SQLITE_NOMEM) throw std::bad_alloc();
  if (code == SQLITE_CORRUPT) fail(Fault::bad_file, "the file is cut short or damaged");
  if (code != SQLITE_OK) fail(Fault::bad_file, sqlite3_errmsg(database_));
}

bool Statement::step() {
  const int code = sqlite3_step(statement_.get());
  if (code != SQLITE_ROW && code != SQLITE_DONE) check(code);
  return code == SQLITE_ROW;
}

void Statement::reset() {
  sqlite3_reset(statement_.get());
}

int Statement::columns() const {
  return sqlite3_column_count(statement_.get());
}

std::string Statement::name(int column) const {
  return sqlite3_column_name(statement_.get(), column);
}

std::int64_t Statement::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string Statement::text(int column) const {
  if (sqlite3_column_type(statement_.get(), column) == SQLITE_FLOAT) {
    // SQLite's own conversion keeps only 15 digits.
    std::array<char, 32> digits{};
    const double value = sqlite3_column_double(statement_.get(), column);
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
  }
  const auto bytes = blob(column);
  if (bytes.empty()) return {};
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

std::span<const std::byte> Statement::blob(int column) const {
  const void* data = sqlite3_column_blob(statement_.get(), column);
  return {static_cast<const std::byte*>(data),
          static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

void Statement::bind(int index, std::int64_t value) {
  check(sqlite3_bind_int64(statement_.get(), index, value));
}

void Statement::bind(int index, double value) {
  check(sqlite3_bind_double(statement_.get(), index, value));
}

void Statement::bind(int index, std::string_view value) {
  check(sqlite3_bind_text64(statement_.get(), index, value.empty() ? "" : value.data(),
                            value.size(), SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Statement::bind(int index, std::span<const std::byte> value) {
  check(sqlite3_bind_blob64(statement_.get(), index, value.data(), value.size(), SQLITE_TRANSIENT));
}

Database::Database(const std::filesystem::path& path, Mode mode)
    : database_(nullptr, sqlite3_close_v2) {
  const int access =
      mode == Mode::write ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
  std::string uri = "file://";
  for (const char c : std::filesystem::absolute(path).string()) {
    uri += c == '%' ? "%25" : c == '?' ? "%3f" : c == '#' ? "%23" : std::string(1, c);
  }
  if (mode == Mode::read_unlocked) uri += "?immutable=1";
  if (mode == Mode::read_beside_writer) uri += "?readonly_shm=1";
  sqlite3* database = nullptr;
  const int code = sqlite3_open_v2(uri.c_str(), &database,
                                   access | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
  database_.reset(database);
  if (code != SQLITE_OK) fail(Fault::bad_file, sqlite3_errstr(code));
  sqlite3_busy_timeout(database, 5000);
}

Database::Database(std::span<const std::byte> image) : database_(nullptr, sqlite3_close_v2) {
  sqlite3* database = nullptr;
  int code =
      sqlite3_open_v2(":memory:", &database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  database_.reset(database);
  const auto size = static_cast<sqlite3_int64>(image.size());
  // It is not written to.
  auto* bytes = reinterpret_cast<unsigned char*>(const_cast<std::byte*>(image.data()));
  if (code == SQLITE_OK)
    code = sqlite3_deserialize(database, "main", bytes, size, size, SQLITE_DESERIALIZE_READONLY);
  if (code != SQLITE_OK) throw std::bad_alloc();
  sqlite3_db_config(database, SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr);
  sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  sqlite3_drop_modules(database, nullptr);
  sqlite3_limit(database, SQLITE_LIMIT_LENGTH,
                static_cast<int>(std::min<sqlite3_int64>(size + 4096, INT32_MAX)));
  // Far more steps than any statement takes on the largest frame.
  sqlite3_progress_handler(
      database, 20'000'000, [](void*) { return 1; }, nullptr);
  execute("PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY");
}

void Database::execute(const std::string& sql) {
  if (sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) {
    fail(Fault::bad_file, sqlite3_errmsg(database_.get()));
  }
}

bool Database::has_table(std::string_view name) const {
  return prepare("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE")
      .with(name)
      .step();
}

}  // namespace driftd::sqlite
