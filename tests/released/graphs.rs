//! The inputs of the stored checkpoints. The checkpoints hold positions and rows of these files, so no byte that
//! this module writes may change. The graphs are regular, which lets the checkpoints compress well.

use std::fmt::Write;

pub struct Graph {
    pub vertices: u64,
    pub rows: u64,
    /// One row in this many is an edge. The others are self-loops, which make an input long and its checkpoint small.
    pub edge_every: u64,
    pub shape: Shape,
    pub ids: Ids,
    pub weights: Weights,
    pub layout: Layout,
}

/// Edges come in rounds. In each round, every vertex gets one edge.
pub enum Shape {
    /// Each round joins vertices at one long distance.
    Chords,
    /// Each round joins vertices at one short distance.
    Band,
    /// Most rounds join every vertex to vertex 0.
    Star,
    /// Like `Chords`, but short edges are light, so that each Borůvka pass only joins pairs of components.
    Nested,
}

pub enum Ids {
    /// `first`, `first + step`, and so on.
    Numbers { first: i64, step: i64 },
    /// Names that are padded to at least this many bytes.
    Names(usize),
    /// Numbers, but for one name a third of the way through the rows.
    LateName,
}

pub enum Weights {
    Small,
    Signed,
    /// Integers of over 32 bits.
    Large,
    Decimal,
    /// Small integers, then large ones, then decimals.
    Widening,
    /// Small integers, but some are NaN.
    Missing,
}

/// How a graph is written.
pub enum Layout {
    /// With the header `from,to,cost`.
    Csv,
    Utf16,
    Latin1,
    /// Raw records, as `--record` names them.
    Raw(&'static str),
    Dimacs,
    Mtx,
    Pbbs,
    Metis,
    /// A square matrix that is not symmetric, and so is read twice. Only the number of vertices counts.
    Phylip,
}

struct Row {
    ends: [u64; 2],
    weight: u64,
}

impl Graph {
    fn row(&self, index: u64) -> Row {
        if !index.is_multiple_of(self.edge_every) {
            return Row { ends: [0, 0], weight: index % 1009 };
        }
        let edge = index / self.edge_every;
        let (round, source) = (edge / self.vertices, edge % self.vertices);
        let weight = (source * (7 + 2 * round) + 131 * round) % 1009;
        let chord = (source + (round + 1) * (self.vertices * 382 / 1000) + round * round + 1) % self.vertices;
        match self.shape {
            Shape::Band => Row { ends: [source, (source + round + 1) % self.vertices], weight },
            Shape::Star if round % 8 != 0 => Row { ends: [source, 0], weight },
            Shape::Nested if round == 0 => {
                Row { ends: [source, (source + 1) % self.vertices], weight: 90 * u64::from(source.trailing_ones()) }
            }
            Shape::Nested => Row { ends: [source, chord], weight: 300 + weight },
            Shape::Chords | Shape::Star => Row { ends: [source, chord], weight },
        }
    }

    fn number(&self, vertex: u64) -> i64 {
        match self.ids {
            Ids::Numbers { first, step } => first + step * vertex as i64,
            Ids::Names(_) | Ids::LateName => vertex as i64,
        }
    }

    fn id(&self, vertex: u64, index: u64) -> String {
        match self.ids {
            Ids::Names(bytes) => format!("{}é{vertex}", "v".repeat(bytes)),
            Ids::LateName if index == self.rows / 3 => format!("x{vertex}"),
            _ => self.number(vertex).to_string(),
        }
    }

    fn integer(&self, weight: u64) -> i64 {
        match self.weights {
            Weights::Signed => weight as i64 - 500,
            Weights::Large => (weight as i64) << 45 | 1,
            _ => weight as i64,
        }
    }

    fn weight(&self, weight: u64, index: u64) -> String {
        match self.weights {
            Weights::Decimal => format!("{}.25", weight as i64 - 100),
            Weights::Widening if index > self.rows / 3 => format!("{weight}.5"),
            Weights::Widening if index > self.rows / 6 && weight > 1000 => format!("{}", weight << 32),
            Weights::Missing if index % 1000 == 999 => "nan".to_owned(),
            _ => self.integer(weight).to_string(),
        }
    }

    /// The bytes of file number `part`, when the rows are divided among `parts` files.
    pub fn file(&self, part: u64, parts: u64) -> Vec<u8> {
        let indices = self.rows * part / parts..self.rows * (part + 1) / parts;
        let (vertices, rows) = (self.vertices, indices.end - indices.start);
        let lines = |mut text: String, prefix: &str, between: char| {
            for index in indices.clone() {
                let Row { ends: [source, target], weight } = self.row(index);
                let (source, target) = (self.id(source, index), self.id(target, index));
                writeln!(text, "{prefix}{source}{between}{target}{between}{}", self.weight(weight, index)).unwrap();
            }
            text
        };
        let csv = || lines("from,to,cost\n".to_owned(), "", ',');
        let text = match self.layout {
            Layout::Raw(record) => return self.raw(record, indices),
            Layout::Utf16 => return format!("\u{feff}{}", csv()).encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Layout::Latin1 => return csv().chars().map(|letter| letter as u8).collect(),
            Layout::Csv => csv(),
            Layout::Dimacs => lines(format!("p sp {} {rows}\n", vertices + 5), "a ", ' '),
            Layout::Mtx => {
                lines(format!("%%MatrixMarket matrix coordinate real general\n{vertices} {vertices} {rows}\n"), "", ' ')
            }
            Layout::Pbbs => lines("WeightedEdgeArray\n".to_owned(), "", ' '),
            Layout::Metis => self.metis(),
            Layout::Phylip => self.phylip(),
        };
        text.into_bytes()
    }

    fn raw(&self, record: &str, indices: std::ops::Range<u64>) -> Vec<u8> {
        let id_bytes = if record.starts_with("u64") { 8 } else { 4 };
        let weight_bytes = if record.ends_with("64") { 8 } else { 4 };
        let encode = |Row { ends: [source, target], weight }| {
            let weight = match &record[8..] {
                "f32" => ((weight as f32 - 100.0) / 4.0).to_bits().into(),
                "f64" => ((weight as f64 - 100.0) / 4.0).to_bits(),
                _ => self.integer(weight) as u64,
            };
            let mut bytes = [0; 24];
            bytes[..8].copy_from_slice(&self.number(source).to_le_bytes());
            bytes[id_bytes..id_bytes + 8].copy_from_slice(&self.number(target).to_le_bytes());
            bytes[2 * id_bytes..2 * id_bytes + 8].copy_from_slice(&weight.to_le_bytes());
            bytes
        };
        // The self-loops repeat, and copying them is much faster in a debug build than encoding each.
        let size = 2 * id_bytes + weight_bytes;
        let period = (0..1009).flat_map(|weight| encode(Row { ends: [0, 0], weight }).into_iter().take(size));
        let mut bytes = period.collect::<Vec<_>>().repeat(indices.end as usize / 1009 + 1);
        for index in (0..indices.end).step_by(self.edge_every as usize) {
            let at = index as usize * size;
            bytes[at..at + size].copy_from_slice(&encode(self.row(index))[..size]);
        }
        bytes[indices.start as usize * size..indices.end as usize * size].to_vec()
    }

    fn metis(&self) -> String {
        let mut lines = vec![String::new(); self.vertices as usize];
        for Row { ends: [source, target], weight } in (0..self.rows).map(|index| self.row(index)) {
            write!(lines[source as usize], " {} {}", target + 1, weight + 1).unwrap();
            write!(lines[target as usize], " {} {}", source + 1, weight + 1).unwrap();
        }
        format!("{} {} 1\n{}\n", self.vertices, self.rows, lines.join("\n"))
    }

    fn phylip(&self) -> String {
        let mut text = format!("{}\n", self.vertices);
        for row in 0..self.vertices {
            write!(text, "taxon{row:<5}").unwrap();
            for column in 0..self.vertices {
                let distance = if row == column { 0 } else { 1 + (7 * row + 131 * column) % 1009 };
                write!(text, " {distance}.000").unwrap();
            }
            text.push('\n');
        }
        text
    }
}
