// The named, flat arrays that make up an engine's fixed structure. They may be private to this
// process or mapped from shared memory; the code that reads them cannot tell.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace roadtide {

class Arrays {
 public:
  struct Entry {
    std::span<const std::byte> bytes;
    std::shared_ptr<const void> owner;
  };

  template <class T>
  void put(const std::string& name, std::vector<T> values) {
    auto owner = std::make_shared<const std::vector<T>>(std::move(values));
    entries[name] = {std::as_bytes(std::span(*owner)), owner};
  }

  template <class T>
  void put_value(const std::string& name, T value) {
    put(name, std::vector<T>{value});
  }

  template <class T>
  std::span<const T> get(const std::string& name) const {
    const auto found = entries.find(name);
    if (found == entries.end()) throw std::invalid_argument("the array " + name + " is missing");
    const auto bytes = found->second.bytes;
    return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
  }

  template <class T>
  T value(const std::string& name) const {
    return get<T>(name)[0];
  }

  std::map<std::string, Entry> entries;
};

}  // namespace roadtide
