// Semi-external Kruskal on STXXL's sorter, the base case of Dementiev et al. (2004).
// usage: stxxl_kruskal EDGES.bin VERTICES MEMORY_MIB SCRATCH_FILE FOREST.bin
// EDGES.bin holds little-endian (u32 u, u32 v, u32 weight) records.
#include <stxxl/sorter>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

struct Edge {
  uint32_t u, v, weight;
};

std::ostream& operator<<(std::ostream& out, const Edge& e) { return out << e.weight; }

struct ByWeight {
  bool operator()(const Edge& a, const Edge& b) const { return a.weight < b.weight; }
  Edge min_value() const { return {0, 0, 0}; }
  Edge max_value() const { return {0, 0, UINT32_MAX}; }
};

// A negative entry marks a root and holds its rank.
struct UnionFind {
  std::vector<int32_t> parent;
  explicit UnionFind(size_t vertices) : parent(vertices, -1) {}

  int32_t find(int32_t x) {
    while (parent[x] >= 0) {
      if (parent[parent[x]] >= 0) parent[x] = parent[parent[x]];
      x = parent[x];
    }
    return x;
  }

  bool unite(int32_t a, int32_t b) {
    a = find(a), b = find(b);
    if (a == b) return false;
    if (parent[a] > parent[b]) std::swap(a, b);
    if (parent[a] == parent[b]) --parent[a];
    parent[b] = a;
    return true;
  }
};

int main(int argc, char** argv) {
  if (argc != 6) return std::fputs("usage: see the head of stxxl_kruskal.cpp\n", stderr), 2;
  const size_t vertices = std::atoll(argv[2]), memory = std::atoll(argv[3]) << 20;
  if (memory < 4 * vertices + (16 << 20)) return std::fputs("the vertices do not fit\n", stderr), 2;
  FILE *input = std::fopen(argv[1], "rb"), *output = std::fopen(argv[5], "wb");
  if (!input || !output) return std::perror("open"), 2;
  stxxl::config::get_instance()->add_disk(
      stxxl::disk_config(argv[4], 0, "syscall unlink autogrow direct=try"));

  stxxl::sorter<Edge, ByWeight, 512 * 1024> sorter(ByWeight(), memory, memory - 4 * vertices);
  std::vector<Edge> block(1 << 16);
  while (size_t count = std::fread(block.data(), sizeof(Edge), block.size(), input))
    for (size_t i = 0; i < count; ++i) sorter.push(block[i]);
  sorter.sort();

  UnionFind trees(vertices);
  size_t edges = 0;
  for (; !sorter.empty() && edges + 1 < vertices; ++sorter) {
    if (!trees.unite(sorter->u, sorter->v)) continue;
    ++edges;
    fwrite_unlocked(&*sorter, sizeof(Edge), 1, output);
  }
  return std::fclose(output) ? 2 : 0;
}
