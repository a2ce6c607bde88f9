// Errors as values: a message for the user that names the place, the cause and the remedy.
#pragma once

#include <fmt/core.h>

#include <functional>
#include <string>
#include <tl/expected.hpp>
#include <utility>

namespace bustap {

struct Error {
  std::string message;
};

template <typename T = void>
using Result = tl::expected<T, Error>;

template <typename... Args>
tl::unexpected<Error> fail(fmt::format_string<Args...> format, Args&&... args) {
  return tl::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

// Passes on the error of a failed result of another type.
template <typename T>
tl::unexpected<Error> failure(const Result<T>& result) {
  return tl::unexpected(result.error());
}

// Receives what is wrong with an input that can still be used.
using Warn = std::function<void(const std::string&)>;

}  // namespace bustap
