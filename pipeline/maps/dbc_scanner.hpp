// Cuts a DBC file into statements and their parts, and finds its place again after a mistake.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bustap {

// A statement ends at a semicolon, or before a line that starts with a keyword. No part is read beyond that.
class DbcScanner {
 public:
  explicit DbcScanner(std::string_view text) : text_(text) {}

  // Moves to the next statement and gives its first word. Nothing at the end of the file.
  std::optional<std::string_view> start_statement();
  std::size_t line() const { return statement_line_; }
  bool at_statement_end();

  // Each takes nothing if something else comes next.
  bool accept(char mark);
  std::string_view word();
  std::optional<std::int64_t> integer();
  std::optional<double> real();
  std::optional<std::string> text() { return quoted(false); }
  // A text that ends its statement, so that quotes within it need no backslash.
  std::optional<std::string> last_text() { return quoted(true); }

  void skip_line();
  void skip_statement();

  // True if a text of this statement had no closing quote.
  bool has_open_text() const { return open_text_; }

  static bool is_keyword(std::string_view word);

 private:
  void move_to(std::size_t place);
  void skip_space();
  void skip_part();
  std::string_view word_at(std::size_t place) const;
  std::size_t after_blanks(std::size_t place) const;
  bool is_line_end(std::size_t place) const;
  std::size_t end_of_text(bool last) const;
  std::optional<std::string> quoted(bool last);

  std::string_view text_;
  std::size_t at_ = 0;
  std::size_t line_ = 1;
  std::size_t statement_line_ = 1;
  bool first_on_line_ = true;
  bool open_text_ = false;
};

}  // namespace bustap
