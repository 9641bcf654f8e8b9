use std::fs;
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use super::preview::Preview;
use super::target::Target;
use super::*;
use crate::error::{ErrorKind, Result};
use crate::graph::{Batch, Vertex, Weight};
use crate::storage::Storage;

fn batch<'v>(edges: impl IntoIterator<Item = (Vertex<'v>, Vertex<'v>, Weight)>) -> Batch {
    let mut batch = Batch::default();
    edges.into_iter().for_each(|(source, target, weight)| batch.push(source, target, weight));
    batch
}

fn one<'v>(source: impl Into<Vertex<'v>>, target: impl Into<Vertex<'v>>, weight: impl Into<Weight>) -> Batch {
    batch([(source.into(), target.into(), weight.into())])
}

/// Writes with blocks of 100 bytes, and says how many bytes were counted.
fn write_to(output: Output<'_>, batch: &Batch) -> Result<u64> {
    let storage = Storage::for_tests(200, 1);
    let contents = Contents { ids: batch.ids, weights: batch.weights };
    let mut writer = output.open(&storage, None)?.start(&storage, contents, 200)?;
    writer.write(batch)?;
    writer.finish()?;
    assert_eq!(storage.budget.free(), 200);
    Ok(storage.meter.output_written.get())
}

/// `format` is an ending or a record layout.
fn bytes_of(format: &str, batch: &Batch) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let layout = format.parse().ok();
    let path = folder.path().join("out").with_extension(if layout.is_some() { "bin" } else { format });
    let counted = write_to(layout.into_iter().fold(Output::file(&path), Output::with_record), batch);
    assert_eq!(folder.path().read_dir().unwrap().count(), usize::from(counted.is_ok()));
    let (counted, bytes) = (counted?, fs::read(path).unwrap());
    assert_eq!(counted, bytes.len() as u64);
    Ok(bytes)
}

fn text_of(ending: &str, batch: &Batch) -> String {
    String::from_utf8(bytes_of(ending, batch).unwrap()).unwrap()
}

#[test]
fn numbers_keep_their_kind() {
    assert_eq!(text_of("tsv", &one(i64::MIN, 7, u64::MAX)), "-9223372036854775808\t7\t18446744073709551615\n");
    assert_eq!(text_of("CSV", &one(1, 2, 3.0)), "source,target,weight\n1,2,3.0\n");
    assert_eq!(text_of("txt", &one(1, 2, 0.1f32)), "1\t2\t0.1\n");
    assert_eq!(text_of("tsv", &one(1, 2, f64::NEG_INFINITY)), "1\t2\t-inf\n");
    assert_eq!(text_of("tsv", &one(i64::MIN, i64::MIN, -f64::MIN_POSITIVE)).len(), ROW_BYTES);
}

#[test]
fn names_are_quoted_only_where_they_would_be_misread() {
    assert_eq!(text_of("tsv", &one("Lee, A", "5\" disk", 1)), "Lee, A\t5\" disk\t1\n");
    assert_eq!(text_of("tsv", &one("#a", "#b", 1)), "\"#a\"\t#b\t1\n");
    assert_eq!(text_of("tsv", &one(" a", "\"b\"", 1)), "\" a\"\t\"\"\"b\"\"\"\t1\n");
    assert!(text_of("csv", &one("Lee, A", "5\"\n", 1)).ends_with("\n\"Lee, A\",\"5\"\"\n\",1\n"));
    assert!(bytes_of("tsv", &one("a\tb", "c", 1)).unwrap_err().to_string().contains(".csv"));
}

#[test]
fn rows_keep_their_order_across_blocks() {
    let names: Vec<_> = (0..300).map(|i| "n".repeat(i + 1)).collect();
    let named = batch(names.iter().map(|name| (name.as_str().into(), "x".into(), 1.into())));
    assert_eq!(text_of("tsv", &named), names.iter().map(|name| format!("{name}\tx\t1\n")).collect::<String>());
    let numbered = batch((0..999u32).map(|i| (i.into(), (i + 1).into(), (i * 7).into())));
    let words: Vec<u8> = (0..999u32).flat_map(|i| [i, i + 1, i * 7]).flat_map(u32::to_le_bytes).collect();
    assert_eq!(bytes_of("u32,u32,u32", &numbered).unwrap(), words);
}

#[test]
fn a_raw_weight_is_exact_or_refused() {
    let cases: [(Weight, &str); 12] = [
        (1.into(), "u32 i32 u64 i64 f32 f64"),
        ((-1).into(), "i32 i64 f32 f64"),
        (i32::MIN.into(), "i32 i64 f32 f64"),
        ((i64::from(i32::MIN) - 1).into(), "i64 f64"),
        (u32::MAX.into(), "u32 u64 i64 f64"),
        ((1i64 << 32).into(), "u64 i64 f32 f64"),
        (i64::MAX.into(), "u64 i64"),
        (u64::MAX.into(), "u64"),
        (2.0.into(), "u32 i32 u64 i64 f32 f64"),
        (0.1.into(), "f64"),
        (0.1f32.into(), "f32 f64"),
        (f64::INFINITY.into(), "f32 f64"),
    ];
    for (weight, fitting) in cases {
        for (ids, skip) in [("u32,u32", 8), ("u32,u64", 12), ("u64,u64", 16)] {
            for field in ["u32", "i32", "u64", "i64", "f32", "f64"] {
                let written = bytes_of(&format!("{ids},{field}"), &one(1, 2, weight));
                assert_eq!(written.is_ok(), fitting.contains(field), "{weight} as {field}");
                let Ok(bytes) = written else { continue };
                let read = match (field, &bytes[skip..]) {
                    ("u32", bytes) => bytemuck::pod_read_unaligned::<u32>(bytes).into(),
                    ("i32", bytes) => bytemuck::pod_read_unaligned::<i32>(bytes).into(),
                    ("u64", bytes) => bytemuck::pod_read_unaligned::<u64>(bytes) as f64,
                    ("i64", bytes) => bytemuck::pod_read_unaligned::<i64>(bytes) as f64,
                    ("f32", bytes) => bytemuck::pod_read_unaligned::<f32>(bytes).into(),
                    (_, bytes) => bytemuck::pod_read_unaligned::<f64>(bytes),
                };
                assert_eq!(read, weight.to_f64(), "{weight} as {field}");
            }
        }
    }
    assert_eq!(bytes_of("u32,u32", &one(1, 2, 1)).unwrap(), [1, 0, 0, 0, 2, 0, 0, 0]);
    assert!(bytes_of("u32,u32", &one(1, 2, 0)).is_err());
}

#[test]
fn what_cannot_be_written_is_refused_with_the_remedy() {
    for (format, batch, remedy) in [
        ("u32,u32,u32", one(1, 1u64 << 32, 1), "u64"),
        ("u64,u64,u32", one(-1, 1, 1), ".tsv"),
        ("u64,u64,u32", one("a", "b", 1), ".tsv"),
        ("bin", one(1, 2, 1), "--record"),
        ("xlsx", one(1, 2, 1), ".csv"),
    ] {
        let error = bytes_of(format, &batch).unwrap_err();
        assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(remedy), "{error}");
    }
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.tsv");
    let creators: [fn(&Path) -> Result<Target>; 2] = [Target::create, |path| Target::create_with(path, |_| None)];
    for create in creators {
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o660)).unwrap();
        for (commit, expected) in [(false, "old"), (true, "new")] {
            let mut target = create(&path).unwrap();
            target.write(b"new").unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), "old");
            if commit {
                target.commit().unwrap()
            } else {
                drop(target)
            }
            assert_eq!(fs::read_to_string(&path).unwrap(), expected);
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
        }
        let (plain, fresh) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let ordinary = fs::File::create(plain.path().join("a")).unwrap().metadata().unwrap().permissions();
        create(&fresh.path().join("a")).unwrap().commit().unwrap();
        assert_eq!(fresh.path().join("a").metadata().unwrap().permissions(), ordinary);
        for unwritable in [folder.path().join("absent/out.tsv"), folder.path().join("absent/"), folder.path().into()] {
            assert_eq!(create(&unwritable).unwrap_err().kind(), ErrorKind::Usage);
        }
    }
}

#[test]
fn a_symbolic_link_is_written_through() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("link.tsv");
    symlink("real.tsv", &link).unwrap();
    for weight in [1, 2] {
        write_to(Output::file(&link), &one(1, 2, weight)).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(folder.path().join("real.tsv")).unwrap(), format!("1\t2\t{weight}\n"));
    }
}

#[test]
fn a_full_disk_mentions_space() {
    let error = target::failed("out.tsv", io::Error::from_raw_os_error(libc::ENOSPC));
    assert!(error.kind() == ErrorKind::Io && error.to_string().contains("free some space"), "{error}");
}

#[test]
fn a_preview_is_short_and_escaped() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file.as_file()));
    let mut preview = Preview::new(Target::create(Path::new(&path)).unwrap());
    let edges = batch((0..15).map(|i| ("a\x1b[2J".into(), "b".into(), i.into())));
    (0..3).for_each(|_| preview.show(&edges, &Default::default()).unwrap());
    let shown = fs::read_to_string(file.path()).unwrap();
    assert!(shown.lines().count() == 21 && shown.contains("-o FILE") && !shown.contains('\x1b'), "{shown}");
}

#[test]
fn a_visitor_can_stop_the_run() {
    fn sent<T: Send>(value: T) -> T {
        value
    }
    let output = sent(Output::visit(|_| Err(io::ErrorKind::BrokenPipe.into())));
    assert_eq!(write_to(output, &one(1, 2, 3)).unwrap_err().io_kind(), Some(io::ErrorKind::BrokenPipe));
}
