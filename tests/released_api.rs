//! A program written against version 0.1.0. It names every documented item of that version's API with its exact
//! type, so it stops compiling if one is lost or changed. Add to it when the API grows; never take from it.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use std::{fs, io};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use spanwood::{
    Alternative, AsVertex, Column, Conversion, Cut, Error, ErrorKind, Extraction, Fault, FaultKind, ForestEdge, Format,
    Generator, Hierarchy, Input, IoCounts, Kernel, Merge, Monitor, Options, Output, Phase, Plan, Progress, ReadOptions,
    RecordLayout, Report, Result, Shape, Strategy, Total, Verdict, Vertex, Weight, Weights, convert, extract, plan,
    solve, verify,
};

trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}

macro_rules! implements {
    ($type:ty: $($bound:path),*) => {{
        fn check<T: ?Sized $(+ $bound)*>() {}
        check::<$type>();
    }};
}

macro_rules! has_fields {
    ($type:ty { $($field:ident: $field_type:ty),* }) => {
        // A raw pointer is never coerced by way of `Deref`, so the field's type must be exactly this one.
        $(let _: fn(&mut $type) -> *mut $field_type = |value| &raw mut value.$field;)*
    };
}

macro_rules! has_variants {
    ($type:ty { $($variant:ident $(($payload:ty))?),* }) => {
        $(let _: $(fn($payload) ->)? $type = <$type>::$variant;)*
    };
}

#[test]
#[rustfmt::skip]
fn types_keep_their_traits() {
    implements!(Error: AutoTraits, Clone, Debug, std::error::Error, Display);
    implements!(ErrorKind: AutoTraits, Clone, Copy, Debug, PartialEq, Eq);
    implements!(Cut: AutoTraits, Clone, Copy, Debug, PartialEq);
    implements!(Extraction: AutoTraits, Clone, Debug);
    implements!(Fault: AutoTraits, Clone, Debug, PartialEq, Display);
    implements!(FaultKind: AutoTraits, Clone, Copy, Debug, PartialEq, Eq);
    implements!(Hierarchy: Send, Sync, Unpin, Debug);
    implements!(Merge: AutoTraits, Clone, Copy, Debug, PartialEq);
    implements!(Verdict: AutoTraits, Clone, Debug);
    implements!(RecordLayout: AutoTraits, Clone, Copy, Debug, PartialEq, Eq, FromStr<Err = Error>, Display);
    implements!(Column: AutoTraits, Clone, Debug, PartialEq, Eq, FromStr<Err = Error>);
    implements!(Format: AutoTraits, Clone, Copy, Debug, Default, PartialEq, Eq, Display, FromStr<Err = Error>);
    implements!(Input<'static>: Send, Unpin, Debug);
    implements!(ReadOptions: Send, Sync, Unpin, Clone, Debug, Default);
    implements!(ForestEdge<'static>: AutoTraits, Clone, Copy, Debug, PartialEq);
    implements!(Output<'static>: Send, Unpin, Debug);
    implements!(Generator: Send, Sync, Unpin, Clone, Debug);
    implements!(Shape: AutoTraits, Clone, Copy, Debug, PartialEq, Eq);
    implements!(Weights: AutoTraits, Clone, Copy, Debug, PartialEq, Eq, Default);
    implements!(Total: AutoTraits, Clone, Copy, Debug, PartialEq, Display, Serialize);
    implements!(Vertex<'static>:
        AutoTraits, AsVertex, Clone, Copy, Debug, PartialEq, Eq, Hash, Display, From<u32>, From<u64>, From<usize>,
        From<i32>, From<i64>, From<&'static str>
    );
    implements!(Weight:
        AutoTraits, Clone, Copy, Debug, PartialEq, Display, From<u32>, From<i32>, From<i64>, From<u64>, From<f32>,
        From<f64>
    );
    implements!(Kernel:
        AutoTraits, Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display, FromStr<Err = Error>, Serialize,
        DeserializeOwned
    );
    implements!(Phase: AutoTraits, Clone, Debug, Serialize);
    implements!(Strategy:
        AutoTraits, Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display, FromStr<Err = Error>, Serialize,
        DeserializeOwned
    );
    implements!(Alternative: AutoTraits, Clone, Debug, Serialize);
    implements!(Conversion: AutoTraits, Clone, Debug);
    implements!(Options: Send, Sync, Unpin, Clone, Debug, Default);
    implements!(Plan: AutoTraits, Clone, Debug, Serialize);
    implements!(Report: AutoTraits, Clone, Debug, Serialize);
    implements!(IoCounts: AutoTraits, Clone, Copy, Debug, Default, PartialEq, Eq, Serialize);
    implements!(Monitor: Send, Sync, Unpin, Clone, Debug, Default);
    implements!(Progress: AutoTraits, Clone, Debug);

    implements!(u32: AsVertex);
    implements!(u64: AsVertex);
    implements!(usize: AsVertex);
    implements!(i32: AsVertex);
    implements!(i64: AsVertex);
    implements!(str: AsVertex);
    implements!(String: AsVertex);
    implements!(&str: AsVertex);
    implements!(&dyn AsVertex: AsVertex);
}

#[test]
#[rustfmt::skip]
fn structs_keep_their_fields() {
    has_fields!(Extraction {
        input_edges: u64, forest_edges: u64, input: Vec<String>, forest: Vec<String>, io: IoCounts
    });
    has_fields!(Merge { first: u64, second: u64, height: f64, size: u64 });
    has_fields!(Verdict {
        fault: Option<Fault>, input_edges: u64, forest_edges: u64, total_weight: Total, input: Vec<String>,
        forest: Vec<String>, peak_memory_bytes: u64, seconds: f64, io: IoCounts
    });
    has_fields!(ReadOptions {
        format: Format, record: Option<RecordLayout>, source: Option<Column>, target: Option<Column>,
        weight: Option<Column>, unweighted: bool, delimiter: Option<char>, header: Option<bool>,
        encoding: Option<String>, skip_nan: bool, vertex_count: Option<u64>, vertices: Option<PathBuf>
    });
    has_fields!(ForestEdge<'static> { source: Vertex<'static>, target: Vertex<'static>, weight: Weight });
    has_fields!(Generator {
        shape: Shape, vertices: u64, edges: Option<u64>, weights: Weights, seed: u64, threads: Option<usize>,
        monitor: Monitor
    });
    has_fields!(Phase {
        name: &'static str, seconds: f64, vertices: u64, edges: u64, read_bytes: u64, written_bytes: u64,
        inspected_edges: Option<u64>
    });
    has_fields!(Alternative { strategy: Strategy, io_bytes: Option<u64>, least_memory_bytes: u64 });
    has_fields!(Conversion { edges: u64, skipped_edges: u64, input: Vec<String>, io: IoCounts });
    has_fields!(Options {
        memory: Option<u64>, strategy: Strategy, kernel: Kernel, maximum: bool, threads: Option<usize>, seed: u64,
        scratch: Option<PathBuf>, max_scratch: Option<u64>, direct_io: bool, checkpoint: Option<PathBuf>,
        checkpoint_interval: Option<Duration>, monitor: Monitor
    });
    has_fields!(Plan {
        vertices: u64, input_edges: u64, strategy: Strategy, steps: Vec<String>, memory_budget_bytes: u64,
        memory_bytes: u64, io: IoCounts, alternatives: Vec<Alternative>
    });
    has_fields!(Report {
        vertices: u64, input_edges: u64, skipped_edges: u64, forest_edges: u64, components: u64, total_weight: Total,
        input: Vec<String>, strategy: Strategy, kernel: Option<Kernel>, kernel_counters: BTreeMap<&'static str, u64>,
        resumed: bool, threads: usize, memory_budget_bytes: u64, memory_budget_source: &'static str,
        peak_memory_bytes: u64, seconds: f64, io: IoCounts, phases: Vec<Phase>
    });
    has_fields!(IoCounts {
        input_read_bytes: u64, scratch_read_bytes: u64, scratch_written_bytes: u64, output_written_bytes: u64,
        peak_scratch_bytes: u64
    });
    has_fields!(Progress { phase: &'static str, unit: &'static str, done: u64, total: Option<u64>, elapsed: Duration });
}

#[test]
#[rustfmt::skip]
fn enums_keep_their_variants() {
    has_variants!(ErrorKind { Usage, Input, Memory, Io, Cancelled });
    has_variants!(Cut { Threshold(Weight), Clusters(u64), Components });
    has_variants!(FaultKind { Cycle, ForeignEdge, WrongWeight, NotSpanning, NotOptimal });
    has_variants!(Column { Name(String), Number(usize) });
    has_variants!(Format { Auto, Edges, Dimacs, Mtx, Metis, Phylip, Pbbs, Parquet, Raw, Spw });
    has_variants!(Shape { Random, Rmat, Grid, Geometric, Complete });
    has_variants!(Weights { UpTo(u64), Float32, Float64 });
    has_variants!(Total { Integer(i128), Decimal(f64) });
    has_variants!(Vertex<'static> { Unsigned(u64), Signed(i64), Name(&'static str) });
    has_variants!(Weight { Integer(i64), Unsigned(u64), Float32(f32), Float64(f64) });
    has_variants!(Kernel {
        Auto, FilterKruskal, Kruskal, Prim, PrimFibonacci, PrimDense, Boruvka, BoruvkaParallel, BoruvkaPrim,
        FredmanTarjan, Kkt, Chazelle, ChazellePaper, ReverseDelete, TwoEdge
    });
    has_variants!(Strategy { Auto, Memory, Stream, Filter, Sort, Boruvka, Sweep });
}

#[test]
fn functions_keep_their_signatures() {
    let _: fn(Input<'_>, Output<'_>, &Options) -> Result<Report> = solve;
    let _: fn(Input<'_>, &Options) -> Result<Plan> = plan;
    let _: fn(Input<'_>, Output<'_>, &Options) -> Result<Conversion> = convert;
    let _: fn(Input<'_>, Input<'_>, &Options) -> Result<Verdict> = verify;
    let _: fn(Input<'_>, Input<'_>, Output<'_>, &Options) -> Result<Extraction> = extract;

    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
    let _: fn(Result<u8, ()>) -> std::result::Result<u8, ()> = |result| result;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> Option<io::ErrorKind> = Error::io_kind;
    let _: fn(&Fault) -> FaultKind = Fault::kind;
    let _: fn(&Fault) -> (&str, &str, Weight) = Fault::witness;

    let _: fn(Input<'_>, &Options) -> Result<Hierarchy> = Hierarchy::read;
    let _: fn(&Hierarchy, &[Cut], Output<'_>) -> Result<Vec<u64>> = Hierarchy::write_clusters;
    let _: fn(&Hierarchy, Output<'_>) -> Result<()> = Hierarchy::write_linkage;
    let _: fn(&Hierarchy) -> Weight = Hierarchy::origin;
    let _: fn(&Hierarchy) -> u64 = Hierarchy::components;
    let _: fn(&Hierarchy) -> bool = Hierarchy::is_maximum;
    let _: fn(&Hierarchy) -> &[String] = Hierarchy::input;

    let _: fn(Shape, u64) -> Generator = Generator::new;
    let _: fn(&Generator, Output<'_>) -> Result<u64> = Generator::write;
    let _: fn(&Monitor) = Monitor::cancel;
    let _: fn(&Monitor) -> Option<Progress> = Monitor::progress;
    let _: fn(&Monitor) -> Vec<String> = Monitor::take_warnings;
    let _: fn(&RecordLayout) -> usize = RecordLayout::bytes;
    let _: fn(Weight) -> f64 = Weight::to_f64;
    let _: fn(&u32) -> Vertex<'_> = AsVertex::as_vertex;

    let _: &'static [Format] = Format::ALL;
    let _: &'static [Kernel] = Kernel::ALL;
    let _: &'static [Strategy] = Strategy::ALL;
    let _: fn(Format) -> &'static str = Format::name;
    let _: fn(Kernel) -> &'static str = Kernel::name;
    let _: fn(Strategy) -> &'static str = Strategy::name;
}

/// Each function has the released bounds and lifetimes, and so compiles only while the API asks for no more.
#[expect(dead_code, reason = "compiling is the test")]
mod generic_functions_keep_their_bounds {
    use super::*;

    fn files<'a>(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Input<'a> {
        Input::files(paths)
    }

    fn slice<'a, V: AsVertex + Sync, W: Into<Weight> + Copy + Sync>(edges: &'a [(V, V, W)]) -> Input<'a> {
        Input::slice::<V, W>(edges)
    }

    fn edges<'a, V: AsVertex, W: Into<Weight>>(
        edges: impl IntoIterator<Item = (V, V, W), IntoIter: Send + 'a>,
    ) -> Input<'a> {
        Input::edges::<V, W>(edges)
    }

    fn file<'a>(path: impl AsRef<Path>) -> Output<'a> {
        Output::file(path)
    }

    fn visit<'a>(visitor: impl FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a) -> Output<'a> {
        Output::visit(visitor)
    }

    fn builders<'a>(_: &'a ()) {
        let _: fn(Input<'a>, ReadOptions) -> Input<'a> = Input::with_options;
        let _: fn() -> Output<'a> = Output::stdout;
        let _: fn(Output<'a>, RecordLayout) -> Output<'a> = Output::with_record;
        let _: fn(Output<'a>, &str) -> Output<'a> = Output::with_format;
        let _: fn(Output<'a>) -> Output<'a> = Output::for_spreadsheet;
    }

    fn clusters(
        hierarchy: &Hierarchy,
        cuts: &[Cut],
        visit: impl FnMut(Vertex<'_>, &[Vertex<'_>]) -> io::Result<()>,
    ) -> Result<Vec<u64>> {
        hierarchy.clusters(cuts, visit)
    }

    fn linkage(hierarchy: &Hierarchy, visit: impl FnMut(Merge) -> io::Result<()>) -> Result<()> {
        hierarchy.linkage(visit)
    }

    fn vertices(hierarchy: &Hierarchy) -> impl ExactSizeIterator<Item = Vertex<'_>> + Send + Sync {
        hierarchy.vertices()
    }

    fn name(name: &str) -> Vertex<'_> {
        name.into()
    }

    /// A caller's own type of id needs this one method.
    struct Town(String);

    impl AsVertex for Town {
        fn as_vertex(&self) -> Vertex<'_> {
            Vertex::Name(&self.0)
        }
    }
}

const GRAPH: [(&str, &str, i32); 5] = [("a", "b", 7), ("b", "c", 2), ("a", "c", 4), ("d", "e", 1), ("f", "f", 0)];
const FOREST: [(&str, &str, i32); 3] = [("d", "e", 1), ("b", "c", 2), ("a", "c", 4)];

fn temporary_folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

#[test]
fn solve_and_plan_report_on_a_graph() -> Result<()> {
    let (mut options, mut forest) = (Options::default(), Vec::new());
    options.memory = Some(32 << 20);
    options.maximum = true;
    options.strategy = Strategy::Boruvka;
    options.kernel = Kernel::Prim;
    let output = Output::visit(|edge| {
        forest.push(format!("{} {} {}", edge.source, edge.target, edge.weight));
        Ok(())
    });
    let report = solve(Input::slice(&GRAPH), output, &options)?;
    assert_eq!(forest, ["a b 7", "a c 4", "d e 1"]);
    assert_eq!([report.vertices, report.input_edges, report.forest_edges, report.components], [6, 5, 3, 3]);
    assert_eq!(report.total_weight, Total::Integer(12));
    assert_eq!(report.memory_budget_bytes, 32 << 20);
    let json = json!(report);
    assert_eq!(json!([json["strategy"], json["kernel"], json["total_weight"]]), json!(["boruvka", "prim", 12]));

    let folder = temporary_folder();
    let path = folder.path().join("graph.csv");
    assert_eq!(convert(Input::edges(GRAPH), Output::file(&path), &Options::default())?.edges, 5);
    let plan = plan(Input::files([path]), &Options::default())?;
    assert_eq!((plan.input_edges, plan.strategy), (5, Strategy::Memory));
    assert!(plan.alternatives.iter().any(|alternative| alternative.strategy == Strategy::Sweep));
    Ok(())
}

#[test]
fn verify_names_a_witness() -> Result<()> {
    let check = |forest| verify(Input::slice(&GRAPH), Input::slice(forest), &Options::default());
    let verdict = check(&FOREST)?;
    assert_eq!((verdict.fault, verdict.total_weight), (None, Total::Integer(7)));
    let fault = check(&[("d", "e", 1), ("b", "c", 2), ("a", "b", 7)])?.fault.unwrap();
    assert_eq!((fault.kind(), fault.witness()), (FaultKind::NotOptimal, ("a", "c", Weight::Integer(4))));
    Ok(())
}

#[test]
fn a_hierarchy_is_cut_into_clusters() -> Result<()> {
    let hierarchy = Hierarchy::read(Input::slice(&FOREST), &Options::default())?;
    assert_eq!((hierarchy.vertices().len(), hierarchy.components(), hierarchy.is_maximum()), (5, 2, false));
    let mut rows = Vec::new();
    let counts =
        hierarchy.clusters(&[Cut::Threshold(2.into()), Cut::Clusters(4), Cut::Components], |vertex, ids| {
            rows.push(format!("{vertex}:{}{}{}", ids[0], ids[1], ids[2]));
            Ok(())
        })?;
    assert_eq!(counts, [3, 4, 2]);
    assert_eq!(rows, ["a:aaa", "b:bba", "c:bca", "d:ddd", "e:ddd"]);
    let mut merges = Vec::new();
    hierarchy.linkage(|merge| {
        merges.push((merge.first, merge.second, merge.height, merge.size));
        Ok(())
    })?;
    assert_eq!(merges[..3], [(3, 4, 1.0, 2), (1, 2, 2.0, 2), (0, 6, 4.0, 3)]);
    Ok(())
}

#[test]
fn extract_copies_the_rows_of_the_forest() -> Result<()> {
    let folder = temporary_folder();
    let [graph, rows] = ["graph.csv", "rows.csv"].map(|name| folder.path().join(name));
    fs::write(&graph, "note,x,y,km\nfar,a,b,7\nnear,b,c,2\nmid,a,c,4\n").unwrap();
    let mut read = ReadOptions::default();
    read.source = Some("x".parse()?);
    read.target = Some(Column::Name("y".into()));
    read.weight = Some(Column::Number(4));
    let input = Input::files([graph]).with_options(read);
    let extraction = extract(input, Input::slice(&FOREST[1..]), Output::file(&rows), &Options::default())?;
    assert_eq!((extraction.input_edges, extraction.forest_edges), (3, 2));
    assert_eq!(fs::read_to_string(rows).unwrap(), "note,x,y,km\nnear,b,c,2\nmid,a,c,4\n");
    Ok(())
}

#[test]
fn a_generator_writes_raw_records() -> Result<()> {
    let (folder, record) = (temporary_folder(), "u32,u32,f64".parse::<RecordLayout>()?);
    let path = folder.path().join("graph");
    let mut generator = Generator::new(Shape::Complete, 5);
    generator.weights = Weights::Float64;
    assert_eq!(generator.write(Output::file(&path).with_record(record))?, 10);
    assert_eq!((record.to_string().as_str(), record.bytes()), ("u32,u32,f64", 16));
    assert_eq!(fs::read(path).unwrap().len(), 160);
    Ok(())
}

#[test]
fn errors_have_kinds() {
    let kind = |input, options: &Options| solve(input, Output::visit(|_| Ok(())), options).unwrap_err().kind();
    let options = Options::default();
    assert_eq!(kind(Input::slice(&[(0, 1, f64::NAN)]), &options), ErrorKind::Input);
    options.monitor.cancel();
    assert_eq!(kind(Input::slice(&GRAPH), &options), ErrorKind::Cancelled);
    assert_eq!("quick".parse::<Kernel>().unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn choices_keep_their_names_and_defaults() {
    fn check<T: Debug + Default + Display + FromStr<Err = Error> + PartialEq>(all: &[T], names: &str) {
        assert_eq!(T::default().to_string(), "auto");
        for name in names.split_whitespace() {
            let value: T = name.parse().unwrap();
            assert!(all.contains(&value) && value.to_string() == name, "{name} gives {value:?}");
        }
    }
    check(Strategy::ALL, "auto memory stream filter sort boruvka sweep");
    check(Format::ALL, "auto edges dimacs mtx metis phylip pbbs parquet raw spw");
    check(
        Kernel::ALL,
        "auto filter-kruskal kruskal prim prim-fibonacci prim-dense boruvka boruvka-parallel boruvka-prim \
         fredman-tarjan kkt chazelle chazelle-paper reverse-delete two-edge",
    );
    assert_eq!(serde_json::from_value::<Kernel>(json!("two-edge")).unwrap(), Kernel::TwoEdge);
    assert_eq!(Weights::default(), Weights::UpTo(1_000_000));
}
