// Decides which frames and values a filter lets through.
#pragma once

#include "dissect/filter/expression.hpp"
#include "dissect/semantics/map_catalog.hpp"

namespace bustap {

class Filter {
 public:
  // An empty text lets everything through. The maps say which names of values exist.
  static Result<Filter> parse(std::string_view text, const MapCatalog& maps);

  bool matches(const Frame& frame, LazyValues& values) {
    return !expression_ || holds(*expression_, {.frame = frame, .values = values});
  }

  // A filter that names values lets only those through.
  bool matches(const Frame& frame, LazyValues& values, const Value& value);

 private:
  bool holds(const Expression& expression, const Subject& subject);
  bool passes(const Expression& test, const Subject& subject);
  void collect_names(const Expression& expression);

  std::optional<Expression> expression_;
  std::vector<std::string> named_values_;
  std::vector<Operand> operands_;
};

}  // namespace bustap
