#include "pipeline/output_file.hpp"

#include <fcntl.h>
#include <linux/major.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cerrno>

namespace bustap {

Result<Descriptor> create_output_file(const std::string& path, bool overwrite) {
  struct stat status{};
  const bool special = stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
  // /dev/null and its kin are harmless, and so is a named pipe. Writing to a serial port would transmit.
  const bool harmless = S_ISFIFO(status.st_mode) || (S_ISCHR(status.st_mode) && major(status.st_rdev) == MEM_MAJOR);
  if (special && !harmless)
    return fail("{}: is {}, not a file to write", path, S_ISDIR(status.st_mode) ? "a folder" : "a device");
  const int how = overwrite || special ? O_TRUNC : O_EXCL;
  Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | how, 0666));
  if (!file && errno == EEXIST) return fail("{}: exists already; give --force to replace it", path);
  if (!file) return fail("{}: {}", path, system_error_text());
  return file;
}

}  // namespace bustap
