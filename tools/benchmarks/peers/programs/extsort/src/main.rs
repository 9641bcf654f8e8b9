//! Semi-external Kruskal on the `extsort` crate. Both files hold little-endian (u32 u, u32 v, u32 weight) records.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};

use extsort::{ExternalSorter, Sortable};

const USAGE: &str = "usage: extsort-kruskal EDGES.bin VERTICES MEMORY_MIB SCRATCH_FOLDER FOREST.bin";
const RECORD: usize = 12;
const BLOCK: usize = 1 << 20;
/// The part of the budget that is left to code, stacks and file buffers.
const OVERHEAD: usize = 4 << 20;

struct Edge {
    u: u32,
    v: u32,
    weight: u32,
}

impl Sortable for Edge {
    fn encode<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        writer.write_all([self.u, self.v, self.weight].map(u32::to_le_bytes).as_flattened())
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        let mut fields = [[0; 4]; 3];
        reader.read_exact(fields.as_flattened_mut())?;
        let [u, v, weight] = fields.map(u32::from_le_bytes);
        Ok(Edge { u, v, weight })
    }
}

/// A negative entry marks a root and holds its rank.
struct UnionFind(Vec<i32>);

impl UnionFind {
    fn find(&mut self, mut x: usize) -> usize {
        while let Ok(parent) = usize::try_from(self.0[x]) {
            if self.0[parent] >= 0 {
                self.0[x] = self.0[parent];
            }
            x = self.0[x] as usize;
        }
        x
    }

    fn unite(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a as usize), self.find(b as usize));
        if a == b {
            return false;
        }
        let (root, child) = if self.0[a] > self.0[b] { (b, a) } else { (a, b) };
        if self.0[root] == self.0[child] {
            self.0[root] -= 1;
        }
        self.0[child] = root as i32;
        true
    }
}

/// The sorter frees its segment before the merge, so a segment may take the union-find's memory too.
fn segment_size(edges: usize, vertices: usize, memory: usize) -> usize {
    let mut size = memory / RECORD;
    // A lone segment is kept in memory, where it would lie beside the union-find.
    if edges * RECORD + 4 * vertices > memory {
        size = size.min(edges / 2 + 1);
    }
    // extsort 0.5 returns no items when their count is a multiple of the segment size plus one.
    while edges > 0 && edges.is_multiple_of(size + 1) {
        size -= 1;
    }
    size
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [input, vertices, mib, scratch, output] = args.as_slice() else { return Err(USAGE.into()) };
    let vertices: usize = vertices.parse()?;
    let memory = (mib.parse::<usize>()? << 20).saturating_sub(OVERHEAD);
    if memory < 4 * vertices + BLOCK {
        return Err("the vertices do not fit".into());
    }
    let input = File::open(input)?;
    let edges = usize::try_from(input.metadata()?.len())? / RECORD;

    let mut sorter = ExternalSorter::new()
        .with_segment_size(segment_size(edges, vertices, memory))
        .with_sort_dir(scratch.into())
        .with_parallel_sort()
        .pushed_by_key(|edge: &Edge| edge.weight);
    let mut input = BufReader::with_capacity(BLOCK, input);
    for _ in 0..edges {
        sorter.push(Edge::decode(&mut input)?)?;
    }
    drop(input);
    let sorted = sorter.done()?;

    let mut output = BufWriter::with_capacity(BLOCK, File::create(output)?);
    let mut trees = UnionFind(vec![-1; vertices]);
    let mut components = vertices;
    for edge in sorted {
        let edge = edge?;
        if trees.unite(edge.u, edge.v) {
            edge.encode(&mut output)?;
            components -= 1;
            if components == 1 {
                break;
            }
        }
    }
    Ok(output.flush()?)
}
