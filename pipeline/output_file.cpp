#include "pipeline/output_file.hpp"

#include <fcntl.h>
#include <linux/major.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <cerrno>
#include <optional>

namespace bustap {
namespace {

// /dev/null, /dev/zero and /dev/full, by their numbers in Linux's devices.txt.
bool discards(const struct stat& status) {
  const unsigned number = minor(status.st_rdev);
  return S_ISCHR(status.st_mode) && major(status.st_rdev) == MEM_MAJOR && (number == 3 || number == 5 || number == 7);
}

std::optional<std::pair<dev_t, ino_t>> identity_of(const std::string& path, int standard_stream) {
  struct stat status{};
  const bool found = (path == "-" ? fstat(standard_stream, &status) : stat(path.c_str(), &status)) == 0;
  if (!found || !S_ISREG(status.st_mode)) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

}  // namespace

Result<Descriptor> create_output_file(const std::string& path, bool overwrite) {
  struct stat status{};
  const bool special = stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
  // Writing to a serial port would transmit.
  if (special && !S_ISFIFO(status.st_mode) && !discards(status))
    return fail("{}: is {}, not a file to write", path, S_ISDIR(status.st_mode) ? "a folder" : "a device");
  const int how = overwrite || special ? O_TRUNC : O_EXCL;
  Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | how, 0666));
  if (!file && errno == EEXIST) return fail("{}: exists already; give --force to replace it", path);
  if (!file) return fail("{}: {}", path, system_error_text());
  return file;
}

Result<> refuse_source(const std::string& path, const std::vector<std::string>& sources) {
  const auto target = identity_of(path, STDOUT_FILENO);
  const auto is_target = [&](const std::string& source) { return identity_of(source, STDIN_FILENO) == target; };
  if (target && std::ranges::any_of(sources, is_target))
    return fail("{}: is also the source, and would be lost; write to another file",
                path == "-" ? "standard output" : path);
  return {};
}

}  // namespace bustap
